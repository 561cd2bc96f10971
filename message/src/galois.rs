//! Arithmetic in GF(2^m), and the Berlekamp-Massey algorithm, for decoding BCH codes.

/// GF(2^m) by tables of powers and logarithms.
pub struct GaloisField {
    powers: Vec<u16>,
    logs: Vec<usize>,
}

impl GaloisField {
    /// The field that a primitive polynomial of degree m defines.
    pub fn new(primitive: u16) -> Self {
        let size = 1 << primitive.ilog2();
        let times_alpha = |&x: &u16| {
            let shifted = x << 1;
            Some(if shifted >= size {
                shifted ^ primitive
            } else {
                shifted
            })
        };
        let powers: Vec<u16> = std::iter::successors(Some(1), times_alpha)
            .take(usize::from(size) - 1)
            .collect();
        let mut logs = vec![0; usize::from(size)];
        for (log, &power) in powers.iter().enumerate() {
            logs[usize::from(power)] = log;
        }
        Self { powers, logs }
    }

    pub fn alpha_to(&self, exponent: usize) -> u16 {
        self.powers[exponent % self.powers.len()]
    }

    fn multiply(&self, a: u16, b: u16) -> u16 {
        if a == 0 || b == 0 {
            0
        } else {
            self.alpha_to(self.logs[usize::from(a)] + self.logs[usize::from(b)])
        }
    }

    fn invert(&self, a: u16) -> u16 {
        self.alpha_to(self.powers.len() - self.logs[usize::from(a)])
    }

    /// Horner's rule, highest power first.
    pub fn evaluate(&self, coefficients: impl Iterator<Item = u16>, x: u16) -> u16 {
        coefficients.fold(0, |sum, coefficient| self.multiply(sum, x) ^ coefficient)
    }

    /// Berlekamp-Massey. Read highest power first, the result has a root at alpha^i for an error in
    /// x^i.
    pub fn error_locator(&self, syndromes: &[u16]) -> Vec<u16> {
        let mut locator = vec![0; syndromes.len() + 1];
        locator[0] = 1;
        let mut previous = locator.clone();
        let mut previous_discrepancy = 1;
        let mut errors = 0;
        // Steps since `previous` was the locator.
        let mut gap = 1;
        for n in 0..syndromes.len() {
            let discrepancy = (0..=errors).fold(0, |sum, i| {
                sum ^ self.multiply(locator[i], syndromes[n - i])
            });
            let scale = self.multiply(discrepancy, self.invert(previous_discrepancy));
            let before = locator.clone();
            for (term, &old) in locator[gap..].iter_mut().zip(&previous) {
                *term ^= self.multiply(scale, old);
            }
            if discrepancy != 0 && 2 * errors <= n {
                errors = n + 1 - errors;
                previous = before;
                previous_discrepancy = discrepancy;
                gap = 0;
            }
            gap += 1;
        }
        locator.truncate(errors + 1);
        locator
    }
}
