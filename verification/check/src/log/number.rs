//! Decimal numbers, kept exactly however many digits they have.

use std::cmp::Ordering;
use std::fmt;

/// `0.digits` times ten to the `exponent`. Equal numbers have equal fields.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Number {
    negative: bool,
    /// With no zero at either end; empty for zero.
    digits: Box<str>,
    exponent: i64,
}

/// The value of `text` if it is all digits, and few enough to be below 10^19.
#[inline]
pub(crate) fn whole(text: &[u8]) -> Option<u64> {
    if text.is_empty() || text.len() > 19 {
        return None;
    }
    let (first, fours) = text.as_rchunks();
    let value = first.iter().try_fold(0, |value, byte| {
        let digit = byte.wrapping_sub(b'0');
        (digit < 10).then(|| value * 10 + u64::from(digit))
    })?;
    fours.iter().try_fold(value, |value, &four| {
        let digits = u32::from_le_bytes(four) ^ 0x3030_3030;
        // A byte is below 10 if it is below 16 both with and without 6 more.
        ((digits | digits.wrapping_add(0x0606_0606)) & 0xf0f0_f0f0 == 0).then(|| {
            let twos = digits * 10 + (digits >> 8);
            value * 10_000 + u64::from((twos & 0xff) * 100 + (twos >> 16 & 0xff))
        })
    })
}

impl Number {
    /// Reads `-12`, `+0.5`, `.5`, `5.` or `1.5e-9`.
    pub fn parse(text: &str) -> Option<Self> {
        let (mantissa, exponent) = match text.split_once(['e', 'E']) {
            Some((mantissa, exponent)) => (mantissa, exponent.parse::<i32>().ok()?),
            None => (text, 0),
        };
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (integer, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all = [integer, fraction].concat();
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let significant = all.trim_start_matches('0');
        if significant.is_empty() {
            return Some(Self {
                negative: false,
                digits: "".into(),
                exponent: 0,
            });
        }
        Some(Self {
            negative: mantissa.starts_with('-'),
            digits: significant.trim_end_matches('0').into(),
            exponent: i64::from(exponent) + significant.len() as i64 - fraction.len() as i64,
        })
    }

    pub fn as_u64(&self) -> Option<u64> {
        if self.digits.is_empty() {
            return Some(0);
        }
        let zeros = u32::try_from(self.exponent - self.digits.len() as i64)
            .ok()
            .filter(|_| !self.negative)?;
        self.digits
            .parse::<u64>()
            .ok()?
            .checked_mul(10_u64.checked_pow(zeros)?)
    }

    /// This times ten to the `power`.
    pub fn shifted(mut self, power: i8) -> Self {
        if !self.digits.is_empty() {
            self.exponent += i64::from(power);
        }
        self
    }

    /// The whole part of this times ten to the `power`, or the nearest that fits.
    pub fn scaled(&self, power: i64) -> i128 {
        let digits = self.digits.bytes().chain(std::iter::repeat(b'0'));
        let size = (digits.take((self.exponent + power).clamp(0, 40) as usize)).fold(
            0,
            |size: i128, digit| {
                size.saturating_mul(10)
                    .saturating_add((digit - b'0').into())
            },
        );
        size * i128::from(self.sign())
    }

    /// The exact sum, unless it would have more than some 36 digits.
    pub fn plus(&self, other: &Self) -> Option<Self> {
        let decimals = |it: &Self| it.digits.len() as i64 - it.exponent;
        let power = decimals(self).max(decimals(other));
        (self.exponent.max(other.exponent) + power <= 36)
            .then(|| self.scaled(power) + other.scaled(power))
            .and_then(|sum| Self::parse(&format!("{sum}e{}", -power)))
    }

    fn sign(&self) -> i8 {
        if self.negative {
            -1
        } else {
            i8::from(!self.digits.is_empty())
        }
    }
}

impl From<u64> for Number {
    fn from(value: u64) -> Self {
        Self::parse(&value.to_string()).expect("digits are a number")
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        self.sign().cmp(&other.sign()).then_with(|| {
            let magnitude = (self.exponent, &self.digits).cmp(&(other.exponent, &other.digits));
            if self.negative {
                magnitude.reverse()
            } else {
                magnitude
            }
        })
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// As JSON has it.
impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            negative,
            digits,
            exponent,
        } = self;
        let sign = if *negative { "-" } else { "" };
        let len = digits.len() as i64;
        match *exponent {
            _ if len == 0 => f.write_str("0"),
            point if (len..len + 24).contains(&point) => {
                write!(f, "{sign}{digits}{}", "0".repeat((point - len) as usize))
            }
            point if (1..len).contains(&point) => {
                let (integer, fraction) = digits.split_at(point as usize);
                write!(f, "{sign}{integer}.{fraction}")
            }
            point @ -9..=0 => write!(f, "{sign}0.{}{digits}", "0".repeat(-point as usize)),
            point => write!(f, "{sign}{digits}e{}", point - len),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Number;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn a_whole_number_has_nothing_but_digits() {
        for len in 1..=19 {
            for (at, byte) in (0..len).flat_map(|at| (0..=255).map(move |byte| (at, byte))) {
                let mut text = b"9876543210999999999"[..len].to_vec();
                text[at] = byte;
                let parsed = || str::from_utf8(&text).unwrap().parse().unwrap();
                assert_eq!(super::whole(&text), byte.is_ascii_digit().then(parsed));
            }
        }
    }

    #[test]
    fn order_is_exact() {
        let rising = [
            "-1e3",
            "-2.5",
            "-0.1",
            "0",
            "1e-30",
            "0.1",
            "0.10000000000000000000001",
            "9007199254740992",
            "9007199254740993",
            "1e400",
        ];
        assert!(rising.map(number).is_sorted_by(|a, b| a < b));
    }

    #[test]
    fn spellings_of_one_number_are_equal() {
        for (text, plain) in [
            ("1.0", "1"),
            ("-0", "0"),
            ("12e2", "1200"),
            ("+.050", "0.05"),
            ("-125e-1", "-12.5"),
        ] {
            assert_eq!(number(text), number(plain));
            assert_eq!(number(text).to_string(), plain);
        }
        assert_eq!(number("1.2e3").as_u64(), Some(1200));
        assert_eq!(
            ["1.5", "-1", "1e20"].map(|text| number(text).as_u64()),
            [None; 3]
        );
        assert_eq!(
            ["", ".", "1e", "1.2.3", "--1", "NaN"].map(Number::parse),
            [const { None }; 6]
        );
    }
}
