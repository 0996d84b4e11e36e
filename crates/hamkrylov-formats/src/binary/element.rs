//! One binary number.

use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Class {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Element {
    class: Class,
    /// In bytes.
    pub size: usize,
    is_big_endian: bool,
}

impl Element {
    /// `None` for a size that no standard type has.
    pub fn new(class: Class, size: usize, is_big_endian: bool) -> Option<Self> {
        (matches!(size, 2 | 4 | 8) || size == 1 && class != Class::Float).then_some(Self {
            class,
            size,
            is_big_endian,
        })
    }

    /// That at the start of `bytes`.
    pub fn read(self, bytes: &[u8]) -> f64 {
        let (bytes, append) = (bytes[..self.size].iter(), |word: u64, byte: &u8| {
            word << 8 | u64::from(*byte)
        });
        let word = if self.is_big_endian {
            bytes.fold(0, append)
        } else {
            bytes.rev().fold(0, append)
        };
        let spare = 64 - 8 * self.size as u32;
        match (self.class, self.size) {
            (Class::Unsigned, _) => word as f64,
            (Class::Signed, _) => ((word << spare) as i64 >> spare) as f64,
            (_, 8) => f64::from_bits(word),
            (_, 4) => f32::from_bits(word as u32).into(),
            _ if word & 0x7c00 == 0x7c00 => f64::NAN,
            // Half precision is single precision with a smaller bias.
            _ => {
                f64::from(f32::from_bits(
                    ((word & 0x8000) << 16 | (word & 0x7fff) << 13) as u32,
                )) * 2.0_f64.powi(112)
            }
        }
    }

    pub fn read_all(self, bytes: &[u8]) -> Vec<Complex64> {
        bytes
            .chunks_exact(self.size)
            .map(|bytes| self.read(bytes).into())
            .collect()
    }
}
