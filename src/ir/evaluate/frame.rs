//! The numbers that a function's values stand for, during one call of it.

use super::{Checked, operators};
use crate::ir::{Def, Value, Values};
use cranelift_entity::SecondaryMap;

/// A frame is reused from call to call. Timestamps mark old numbers as stale, so nothing has to be cleared.
#[derive(Default)]
pub struct Frame {
    /// Each value's number, and when it was set.
    numbers: SecondaryMap<Value, (u32, u64)>,
    now: u64,
    /// When the call began. Parameters and results that were set before then are undefined.
    call_began: u64,
    /// When a parameter or result last got a second number, as in a loop. What was computed before then is stale.
    last_redefined: u64,
}

impl Frame {
    pub fn begin_call(&mut self) {
        self.now += 1;
        (self.call_began, self.last_redefined) = (self.now, self.now);
    }

    pub fn define(&mut self, value: Value, number: u32) {
        if self.numbers[value].1 >= self.call_began {
            self.now += 1;
            self.last_redefined = self.now;
        }
        self.numbers[value] = (number, self.now);
    }

    /// Fails if the value, or one that it is computed from, is undefined or outside its bounds.
    pub fn get(&mut self, values: &Values, value: Value) -> Checked<u32> {
        let (known, set_at) = self.numbers[value];
        let number = match values.def(value) {
            Def::Constant(constant) => return Ok(constant.into()),
            Def::Opaque if set_at < self.call_began => return Err("a value is used before it is defined".into()),
            Def::Opaque => known,
            _ if set_at >= self.last_redefined => return Ok(known),
            Def::Unary(op, a) => operators::unary(op, self.get(values, a)?),
            Def::Select(condition, yes, no) => {
                // A back end works out both, so both must be sound.
                let (yes, no) = (self.get(values, yes)?, self.get(values, no)?);
                if self.get(values, condition)? != 0 { yes } else { no }
            }
            Def::Binary(op, a, b) => {
                let (x, y) = (self.get(values, a)?, self.get(values, b)?);
                if op.is_shift() && y as usize >= 8 * values.ty(a).width().bytes() {
                    return Err(format!("a {:?} is shifted by {y}", values.ty(a)));
                }
                operators::binary(op, values.ty(a), x, y)
            }
        };
        let bounds = values.bounds(value);
        let is_bounded = values.ty(value).is_number();
        if is_bounded && !u16::try_from(number).is_ok_and(|number| bounds.contains(number)) {
            return Err(format!("{number:#x} is outside the {bounds:x?} of {:?}", values.def(value)));
        }
        self.numbers[value] = (number, self.now);
        Ok(number)
    }
}
