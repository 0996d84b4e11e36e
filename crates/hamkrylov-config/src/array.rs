//! The caller's arrays, which a config refers to by their fingerprints.

/// Dense, or a sparse matrix.
#[derive(Debug, PartialEq)]
pub(crate) struct Array {
    /// The slowest axis first.
    pub shape: Vec<usize>,
    /// The real and the imaginary parts.
    pub parts: [Vec<f64>; 2],
    /// The rows and the columns of a sparse matrix's entries.
    pub places: Option<[Vec<usize>; 2]>,
}

impl Array {
    /// Trajectories hold it, so it must not change with the compiler, as the standard hash may.
    pub fn fingerprint(&self) -> String {
        let stir = |hash: u64, word: u64| {
            (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        };
        let counts = self
            .shape
            .iter()
            .chain(self.places.iter().flatten().flatten())
            .map(|&count| count as u64);
        format!(
            "{:016x}",
            counts
                .chain(self.parts.iter().flatten().map(|x| x.to_bits()))
                .fold(1, stir)
        )
    }

    /// The form in a trajectory: the numbers of values, of imaginary parts, of places and of axes,
    /// and then the shape, the rows, the columns and the two parts.
    pub fn encode(&self) -> Vec<f64> {
        let [re, im] = &self.parts;
        let im = if im.iter().all(|im| *im == 0.0) {
            &[][..]
        } else {
            im
        };
        let counts = [
            re.len(),
            im.len(),
            2 * usize::from(self.places.is_some()),
            self.shape.len(),
        ];
        let whole = counts
            .iter()
            .chain(&self.shape)
            .chain(self.places.iter().flatten().flatten());
        whole
            .map(|&count| count as f64)
            .chain(re.iter().chain(im).copied())
            .collect()
    }

    pub fn decode(mut numbers: &[f64]) -> Option<Self> {
        let whole = |numbers: &[f64]| Vec::from_iter(numbers.iter().map(|&number| number as usize));
        let [len, imaginary, places, axes] = whole(numbers.split_off(..4)?)[..] else {
            return None;
        };
        let shape = whole(numbers.split_off(..axes)?);
        let places = if places > 0 {
            Some([
                whole(numbers.split_off(..len)?),
                whole(numbers.split_off(..len)?),
            ])
        } else {
            None
        };
        let (re, mut im) = (
            numbers.split_off(..len)?.to_vec(),
            numbers.split_off(..imaginary)?.to_vec(),
        );
        im.resize(len, 0.0);
        (places.is_some()
            || shape
                .iter()
                .try_fold(1, |all: usize, len| all.checked_mul(*len))
                == Some(len))
        .then_some(Self {
            shape,
            parts: [re, im],
            places,
        })
    }
}
