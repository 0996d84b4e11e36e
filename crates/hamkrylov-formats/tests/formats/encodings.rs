use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use hamkrylov_formats::{Cause, Error, read_text, read_vector};

use crate::{assert_refused, read, reals};

const TEXT: &str = "% φ₁ für t\n1.5\n-2\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_encoding_line_end_and_compression_gives_the_same_text() {
    for mark in ["", "\u{feff}"] {
        for line_end in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}{}", TEXT.replace('\n', line_end));
            let little = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.into_bytes(), little, big] {
                assert_eq!(read(read_text, &bytes).unwrap(), TEXT);
                assert_eq!(read(read_text, gzip(&bytes)).unwrap(), TEXT);
            }
        }
    }
}

#[test]
fn concatenated_gzip_members_are_all_read() {
    let joined = [gzip(b"1\n"), gzip(b"2\n")].concat();
    assert_eq!(read(read_text, joined).unwrap(), "1\n2\n");
}

#[test]
fn legacy_bytes_pass_in_comments_but_not_in_numbers() {
    let vector = read(read_vector, b"# L\xe4nge in \xb5m\n1\n2\n\x1a").unwrap();
    assert_eq!(vector.values, reals(&[1.0, 2.0]));
    assert_refused(read(read_vector, b"1\n2\xa0000\n"), 2, "not a number");
}

#[test]
fn unreadable_files_name_the_cause() {
    let packed = gzip(TEXT.as_bytes());
    let truncated = read(read_text, &packed[..packed.len() - 6]).unwrap_err();
    assert!(
        truncated.to_string().contains("truncated gzip"),
        "{truncated}"
    );

    let binary = read(read_text, b"\x89HDF\r\n\x1a\n\0\0\0\0\0\x08\x08\0").unwrap_err();
    assert!(matches!(
        binary,
        Error::Content {
            cause: Cause::NotText,
            ..
        }
    ));

    let missing = read_text("no-such-file.mtx").unwrap_err();
    assert!(missing.is_bad_input());
    assert!(
        missing
            .to_string()
            .starts_with("no-such-file.mtx: cannot read")
    );
}
