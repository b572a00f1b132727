//! The integral of a curve and its inverse, by the Lobatto-Kronrod pair of Gander and Gautschi
//! (2000). A piece must also have an enclosure that its nodes account for, or one in which no
//! operation varies enough to make a pulse, so that none is missed.

use super::curve::{Fault, HazardCurve, hopeful_length, piece_end, shortened};
use crate::arithmetic::Interval;
use crate::halt::Outcome;

/// What one piece may leave in doubt. The error of the rule of higher order is far below it.
const TOLERANCE: f64 = 1e-9;
/// The nodes from the ends inward, with their weights in the rules of 7 and of 4 points.
const NODES: [(f64, f64, f64); 4] = [
    (0.0, 77.0 / 2940.0, 1.0 / 12.0),
    (0.091_751_709_536_136_98, 432.0 / 2940.0, 0.0),
    (0.276_393_202_250_021, 625.0 / 2940.0, 5.0 / 12.0),
    (0.5, 336.0 / 2940.0, 0.0),
];

/// Where an integration has ended.
pub enum Reach {
    /// At its last age, with this integral.
    End(f64),
    /// At the age at which the integral reaches the level.
    Level(f64),
    Fault(Fault),
}

struct Piece {
    integral: f64,
    error: f64,
    seen: Interval,
}

impl HazardCurve<'_, '_> {
    /// Integrates the hazard from `from` to `to`, or until the integral reaches `level`.
    pub fn integrate(&mut self, from: f64, to: f64, level: f64) -> Outcome<Reach> {
        if from >= to {
            return Ok(Reach::End(0.0));
        }
        let (mut age, mut used) = self.onset(from);
        if used >= level {
            return Ok(Reach::Level(age.min(to)));
        }
        let mut length = hopeful_length(age, self.raw(age), 1.0);
        let mut gap_start = f64::NEG_INFINITY;
        while age < to {
            self.world.work()?;
            let end = piece_end(age, length, gap_start, to);
            let (span, is_shortest) = (end - age, end <= age.next_up());
            let range = self.enclose(age, end, TOLERANCE);
            let is_smooth = self.is_smooth();
            match self.next_gap(range, (age, end), to) {
                Err(fault) => return Ok(Reach::Fault(fault)),
                Ok(Some(gap)) if gap.from == age => {
                    if used + gap.mass >= level {
                        return Ok(Reach::Level(age + (level - used).min(f64::MAX) / gap.level()));
                    }
                    (age, used) = (gap.to, used + gap.mass);
                    continue;
                }
                Ok(Some(gap)) if gap.from < end => {
                    gap_start = gap.from;
                    continue;
                }
                Ok(_) => {}
            }
            let doubt = (range.hi - range.lo) * span;
            if !doubt.is_finite() {
                match if is_shortest { self.ends_at(age) } else { self.rate(age).map(|_| false) } {
                    Err(fault) => return Ok(Reach::Fault(fault)),
                    Ok(true) => return Ok(Reach::Level(age)),
                    Ok(false) if is_shortest => age = end,
                    Ok(false) => length = shortened(age, span, doubt, end == gap_start),
                }
                continue;
            }
            let piece = match self.piece(age, end) {
                Ok(piece) => piece,
                Err(fault) if fault.age == age => return Ok(Reach::Fault(fault)),
                Err(fault) => {
                    let invalid = self.edge_of_validity(age, fault.age);
                    let valid = invalid - 1e-12 * (fault.age - age);
                    return Ok(match self.integrate(age, valid.next_down(), level - used)? {
                        Reach::End(_) => Reach::Fault(self.rate(invalid).err().unwrap_or(fault)),
                        earlier => earlier,
                    });
                }
            };
            let unseen = (range.hi - piece.seen.hi).max(piece.seen.lo - range.lo) * span;
            let unseen = if is_smooth { 0.0 } else { unseen };
            let error = if range.jumps { doubt } else { doubt.min(unseen.max(piece.error)) };
            if error > TOLERANCE * piece.integral.max(1.0) && !is_shortest {
                length = shortened(
                    age,
                    span,
                    (error / TOLERANCE).powf(0.3).max(doubt),
                    end == gap_start,
                );
                continue;
            }
            if used + piece.integral >= level {
                let reached = self.solve(age, end, level - used, piece.integral);
                return Ok(reached.map_or_else(Reach::Fault, Reach::Level));
            }
            length = span * (0.8 * (TOLERANCE / error).powf(0.2)).clamp(1.0, 4.0);
            if range.hi > 0.0 && range.hi * span < TOLERANCE {
                length = length.max(hopeful_length(end, range.hi, TOLERANCE));
            }
            (age, used) = (end, used + piece.integral);
        }
        Ok(Reach::End(used))
    }

    fn piece(&mut self, from: f64, to: f64) -> Result<Piece, Fault> {
        let (span, first) = (to - from, self.rate(from)?);
        let (mut fine, mut coarse, mut seen) = (0.0, 0.0, Interval::point(first));
        for (share, fine_weight, coarse_weight) in NODES {
            let left = if share == 0.0 { first } else { self.rate(from + share * span)? };
            let right = if share == 0.5 { left } else { self.rate(to - share * span)? };
            fine += fine_weight * (left + right);
            coarse += coarse_weight * (left + right);
            seen = seen.hull(Interval::between(left, right));
        }
        Ok(Piece { integral: fine * span, error: (fine - coarse).abs() * span, seen })
    }

    /// The age at which the integral over a piece, `whole` in all, reaches `level`: Newton's
    /// method within a bracket.
    fn solve(&mut self, from: f64, to: f64, level: f64, whole: f64) -> Result<f64, Fault> {
        let (mut low, mut high, mut age) = (from, to, from + (to - from) * (level / whole));
        for _ in 0..64 {
            let gap = self.piece(from, age)?.integral - level;
            if gap.abs() <= 1e-13 * whole {
                break;
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = age;
            if low.next_up() >= high {
                return Ok(high);
            }
            let next = age - gap / self.rate(age)?;
            age = if low < next && next < high { next } else { low.midpoint(high) };
        }
        Ok(age)
    }
}
