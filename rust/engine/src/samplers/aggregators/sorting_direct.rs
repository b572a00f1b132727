//! The sorting direct method (McCollum, Peterson, Cox, Simpson and Samatova 2006): a channel that
//! fires moves up one place, so the search stays short while a few channels make most events.

use crate::random::Random;
use crate::selection::{RunningSum, Selection, pick_from, sum};

pub struct SortingList {
    /// The rates and their channels, in the order of the search.
    rates: Vec<f64>,
    channels: Vec<u32>,
    places: Vec<u32>,
    total: RunningSum,
}

impl Selection for SortingList {
    fn new(size: usize) -> Self {
        let channels: Vec<u32> = (0..size as u32).collect();
        let (rates, places) = (vec![0.0; size], channels.clone());
        Self { rates, channels, places, total: RunningSum::default() }
    }

    fn set(&mut self, channel: u32, rate: f64) {
        let place = self.places[channel as usize] as usize;
        self.total.change(std::mem::replace(&mut self.rates[place], rate), rate);
    }

    fn weight(&self, channel: u32) -> f64 {
        self.rates[self.places[channel as usize] as usize]
    }

    fn total(&mut self) -> f64 {
        if self.total.is_stale() {
            self.total.reset(sum(&self.rates));
        }
        self.total.value()
    }

    fn pick(&mut self, random: &mut Random) -> u32 {
        let place = pick_from(&self.rates, self.total.value(), random);
        let before = place.saturating_sub(1);
        let (channel, passed) = (self.channels[place], self.channels[before]);
        self.rates.swap(before, place);
        self.channels.swap(before, place);
        self.places.swap(passed as usize, channel as usize);
        channel
    }
}
