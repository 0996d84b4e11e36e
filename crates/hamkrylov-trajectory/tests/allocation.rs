//! Between bursts the writer does not allocate, and across them its memory does not grow.

use hamkrylov_trajectory::{Checkpoint, Header, Part, Row, Sink, Writer};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static BYTES: Cell<isize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        BYTES.set(BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn memory_is_fixed() {
    let directory = tempfile::tempdir().unwrap();
    let half = vec![1.0; 64];
    let state = |sink: &mut Sink<'_>| {
        sink.write(Part::Q, 0, &half)
            .and_then(|()| sink.write(Part::P, 0, &half))
    };
    let mut writer = Writer::create(
        directory.path().join("run.h5"),
        &Header::new(vec![half.clone()]),
        false,
    )
    .unwrap();
    let mut warm = 0;
    for round in 0..30 {
        let calls = CALLS.get();
        for _ in 0..500 {
            writer.push_row(&Row::default(), &[]).unwrap();
            writer.write_frame(0.0, &mut |sink| state(sink)).unwrap();
        }
        assert_eq!(CALLS.get(), calls);
        writer
            .checkpoint(&Checkpoint::default(), &mut |_, sink| state(sink))
            .unwrap();
        if round == 2 {
            warm = BYTES.get();
        }
    }
    assert!(BYTES.get() <= warm + 1024, "{warm} grew to {}", BYTES.get());
}
