//! How each run of an ensemble starts: with its own values, and from the end of an earlier run.

use std::sync::Arc;

use crate::halt::Explained;
use crate::record::Request;
use crate::run::choose_after;
use crate::samplers::Method;
use crate::setup::{Given, Setup};
use crate::state::Resumption;

/// What the runs share, and what they do not.
pub struct Starts<'a> {
    pub setup: &'a Setup,
    /// `None` lets `auto` choose for each run.
    pub method: Option<&'static Method>,
    pub request: &'a Request,
    pub runs: usize,
    /// For each swept quantity, its values for each run, end to end.
    pub sweep: &'a [(u32, Vec<f64>)],
    pub resumes: Option<Ends<'a>>,
}

/// The earlier runs that go on. Their last states are in the sweep.
pub struct Ends<'a> {
    /// The setup that they shared, and the values that now replace theirs.
    pub setup: &'a Setup,
    pub changes: &'a [Given],
    /// When each has ended, and what it remembers.
    pub runs: &'a [(f64, Resumption)],
}

/// What one run has in place of the shared parts.
#[derive(Default)]
pub struct Own {
    setup: Option<Setup>,
    request: Option<Request>,
}

impl<'a> Starts<'a> {
    pub fn are_alike(&self) -> bool {
        self.sweep.is_empty() && self.resumes.is_none()
    }

    /// Whether all runs read and write the same cells.
    pub fn share_layout(&self) -> bool {
        self.setup.keeps_layout(self.sweep.iter().map(|(quantity, _)| *quantity))
    }

    pub fn method_for(&self, setup: &Setup, request: &Request) -> &'static Method {
        self.method.unwrap_or_else(|| choose_after(setup, request))
    }

    pub fn time(&self, number: usize) -> f64 {
        self.resumes.as_ref().map_or(self.request.t_start, |ends| ends.runs[number].0)
    }

    /// How often the runs have been resumed.
    pub fn part(&self, number: usize) -> u64 {
        self.resumes.as_ref().map_or(0, |ends| ends.runs[number].1.part)
    }

    /// The setup and the request of a run.
    pub fn parts<'b>(&'b self, own: &'b Own) -> (&'b Setup, &'b Request) {
        (own.setup.as_ref().unwrap_or(self.setup), own.request.as_ref().unwrap_or(self.request))
    }

    /// What a run has of its own, with the method `chosen` for it, where runs are not alike.
    pub fn own(&self, number: usize, chosen: &mut Option<&'static Method>) -> Explained<Own> {
        let swept = self.sweep.iter().map(|(quantity, values)| {
            let size = values.len() / self.runs;
            (*quantity, Arc::from(&values[number * size..][..size]))
        });
        let changes = self.resumes.as_ref().map_or(&[][..], |ends| ends.changes);
        let mut own = Own::default();
        if !self.sweep.is_empty() {
            let values = swept.clone().chain(changes.iter().cloned());
            own.setup = Some(self.setup.with(values).map_err(|invalid| invalid.0)?);
        }
        if let Some(ends) = &self.resumes {
            let (setup, (t_start, mut from)) = (self.parts(&own).0, ends.runs[number].clone());
            if !changes.is_empty() && Resumption::minds_changes(&setup.program) {
                let earlier = ends.setup.with(swept).map_err(|invalid| invalid.0)?;
                from.note_changes(&earlier, setup, t_start);
            }
            let request = Request { t_start, resumes: Some(from), ..self.request.clone() };
            request.check(setup).map_err(|invalid| invalid.0)?;
            own.request = Some(request);
        }
        let (setup, request) = self.parts(&own);
        let method = chosen.insert(self.method_for(setup, request));
        match method.refusal(setup) {
            None => Ok(own),
            Some(cause) => Err(format!("'{}' cannot run it, because {cause}", method.name)),
        }
    }
}
