//! Vectors of doubles, for loops that the compiler does not vectorise reliably by itself.

/// Each operation is that of `f64`, which is the vector of one lane. A truth value has all its bits
/// set, or none.
pub trait Vector: Copy {
    const LANES: usize;

    fn each(value: impl Fn(usize) -> f64) -> Self;
    /// Writes the first values of a slice.
    fn store(self, values: &mut [f64]);
    /// A bit for each lane of a truth value.
    fn lanes(self) -> u64;

    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul(self, other: Self) -> Self;
    fn div(self, other: Self) -> Self;
    fn less(self, other: Self) -> Self;
    fn less_equal(self, other: Self) -> Self;
    fn equal(self, other: Self) -> Self;

    // These take the bits as integers.
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;
    fn wrapping_add(self, other: Self) -> Self;
    fn shift_left(self, by: Self) -> Self;
    fn shift_right(self, by: Self) -> Self;

    /// Reads the first values of a slice.
    fn load(values: &[f64]) -> Self;
    fn of(value: f64) -> Self;

    #[inline(always)]
    fn of_bits(bits: u64) -> Self {
        Self::of(f64::from_bits(bits))
    }

    #[inline(always)]
    fn not(self) -> Self {
        self.xor(Self::of_bits(u64::MAX))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.and(Self::of_bits(u64::MAX >> 1))
    }

    #[inline(always)]
    fn rotate_left(self, by: u64) -> Self {
        self.shift_left(Self::of_bits(by)).or(self.shift_right(Self::of_bits(64 - by)))
    }

    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        self.and(then).or(self.not().and(otherwise))
    }
}

/// Defines each operation on two vectors by an expression.
macro_rules! operations {
    ($a:ident, $b:ident: $($name:ident => $value:expr;)*) => {
        $(
            #[inline(always)]
            fn $name(self, $b: Self) -> Self {
                let $a = self;
                $value
            }
        )*
    };
}
#[cfg(target_arch = "x86_64")]
pub(super) use operations;

#[inline(always)]
fn truth(holds: bool) -> f64 {
    f64::from_bits(u64::from(holds).wrapping_neg())
}

impl Vector for f64 {
    const LANES: usize = 1;

    #[inline(always)]
    fn each(value: impl Fn(usize) -> f64) -> Self {
        value(0)
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        values[0]
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        values[0] = self;
    }

    #[inline(always)]
    fn lanes(self) -> u64 {
        self.to_bits() >> 63
    }

    operations! { a, b:
        add => a + b;
        sub => a - b;
        mul => a * b;
        div => a / b;
        less => truth(a < b);
        less_equal => truth(a <= b);
        equal => truth(a == b);
        and => Self::from_bits(a.to_bits() & b.to_bits());
        or => Self::from_bits(a.to_bits() | b.to_bits());
        xor => Self::from_bits(a.to_bits() ^ b.to_bits());
        wrapping_add => Self::from_bits(a.to_bits().wrapping_add(b.to_bits()));
        shift_left => Self::from_bits(a.to_bits() << b.to_bits());
        shift_right => Self::from_bits(a.to_bits() >> b.to_bits());
    }
}

macro_rules! by_parts {
    ($($name:ident)*) => {
        operations! { a, b:
            $($name => {
                let mut parts = a;
                for part in 0..P {
                    parts[part] = a[part].$name(b[part]);
                }
                parts
            };)*
        }
    };
}

/// Several vectors as one, so that their latencies overlap.
#[expect(clippy::needless_range_loop, reason = "an iterator may not be inlined")]
impl<V: Vector, const P: usize> Vector for [V; P] {
    const LANES: usize = P * V::LANES;

    #[inline(always)]
    fn each(value: impl Fn(usize) -> f64) -> Self {
        let mut parts = Self::of(0.0);
        for part in 0..P {
            parts[part] = V::each(
                #[inline(always)]
                |lane| value(part * V::LANES + lane),
            );
        }
        parts
    }

    #[inline(always)]
    fn of(value: f64) -> Self {
        [V::of(value); P]
    }

    #[inline(always)]
    fn load(values: &[f64]) -> Self {
        let mut parts = Self::of(0.0);
        for part in 0..P {
            parts[part] = V::load(&values[part * V::LANES..]);
        }
        parts
    }

    #[inline(always)]
    fn store(self, values: &mut [f64]) {
        for part in 0..P {
            self[part].store(&mut values[part * V::LANES..]);
        }
    }

    #[inline(always)]
    fn lanes(self) -> u64 {
        let mut lanes = 0;
        for part in 0..P {
            lanes |= self[part].lanes() << (part * V::LANES);
        }
        lanes
    }

    by_parts!(add sub mul div less less_equal equal and or xor wrapping_add shift_left shift_right);
}
