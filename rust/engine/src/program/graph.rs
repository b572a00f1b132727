//! Directed graphs, stored or computed. The edges out of a node have consecutive numbers.

use std::ops::Range;
use std::sync::OnceLock;

use serde::Deserialize;

use super::blob::Blob;
use crate::lists::Lists;
use crate::random::mix;

#[derive(Debug, Deserialize)]
pub enum Graph {
    Stored(Stored),
    Procedural(Procedural),
}

#[derive(Debug, Deserialize)]
pub struct Stored {
    /// The first edge out of each node, and then the number of edges.
    pub starts: Blob<u32>,
    pub target: Blob<u32>,
    /// Empty if every weight is 1.
    pub weight: Blob<f64>,
    #[serde(skip)]
    source: OnceLock<Vec<u32>>,
    #[serde(skip)]
    incoming: OnceLock<Lists<u32>>,
}

/// Each node acts on `degree` different other nodes, which follow from the seed.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Procedural {
    pub size: u32,
    pub degree: u32,
    pub seed: u64,
}

impl Procedural {
    /// The `k`-th target of a node: a Feistel permutation of the other nodes, keyed by the node,
    /// and walked until it lands among them.
    pub fn target(&self, node: u32, k: u32) -> u32 {
        let others = self.size - 1;
        let bits = (u32::BITS - (others - 1).leading_zeros()).max(6);
        let (low, high) = (bits / 2, bits - bits / 2);
        let key = mix(self.seed ^ mix(u64::from(node)));
        let mut place = k;
        loop {
            let (mut left, mut right) = (place >> low, place & ((1 << low) - 1));
            for round in 0..3u64 {
                left ^= (mix(key ^ (round << 40) ^ u64::from(right)) >> (64 - high)) as u32;
                right ^= (mix(!key ^ (round << 40) ^ u64::from(left)) >> (64 - low)) as u32;
            }
            place = (left << low) | right;
            if place < others {
                return place + u32::from(place >= node);
            }
        }
    }
}

impl Graph {
    /// The number of nodes.
    pub fn size(&self) -> u32 {
        match self {
            Self::Stored(graph) => graph.starts.len() as u32 - 1,
            Self::Procedural(graph) => graph.size,
        }
    }

    pub fn edges(&self) -> usize {
        match self {
            Self::Stored(graph) => graph.target.len(),
            Self::Procedural(graph) => graph.size as usize * graph.degree as usize,
        }
    }

    #[inline(always)]
    pub fn out_edges(&self, node: u32) -> Range<usize> {
        let node = node as usize;
        match self {
            Self::Stored(graph) => graph.starts[node] as usize..graph.starts[node + 1] as usize,
            Self::Procedural(graph) => {
                node * graph.degree as usize..(node + 1) * graph.degree as usize
            }
        }
    }

    /// Calls `visit(edge, target)` for each edge out of a node.
    #[inline(always)]
    pub fn each_out(&self, node: u32, mut visit: impl FnMut(usize, u32)) {
        let edges = self.out_edges(node);
        match self {
            Self::Stored(graph) => {
                for (k, &target) in graph.target[edges.clone()].iter().enumerate() {
                    visit(edges.start + k, target);
                }
            }
            Self::Procedural(graph) => {
                edges.zip(0..).for_each(|(edge, k)| visit(edge, graph.target(node, k)));
            }
        }
    }

    /// The edges into a node. A verified program does not ask this of a procedural graph.
    pub fn in_edges(&self, node: u32) -> &[u32] {
        let Self::Stored(graph) = self else { return &[] };
        let pairs = || graph.target.iter().copied().zip(0..);
        graph.incoming.get_or_init(|| Lists::grouped(self.size() as usize, pairs)).of(node)
    }

    /// The source of each edge, if they are stored.
    pub fn sources(&self) -> &[u32] {
        let Self::Stored(graph) = self else { return &[] };
        graph.source.get_or_init(|| {
            (0..self.size()).flat_map(|node| self.out_edges(node).map(move |_| node)).collect()
        })
    }

    pub fn source(&self, edge: usize) -> u32 {
        match self {
            Self::Stored(_) => self.sources()[edge],
            Self::Procedural(graph) => (edge / graph.degree as usize) as u32,
        }
    }

    pub fn target(&self, edge: usize) -> u32 {
        match self {
            Self::Stored(graph) => graph.target[edge],
            Self::Procedural(graph) => {
                graph.target(self.source(edge), (edge % graph.degree as usize) as u32)
            }
        }
    }

    pub fn weight(&self, edge: usize) -> f64 {
        match self {
            Self::Stored(graph) => graph.weight.get(edge).copied().unwrap_or(1.0),
            Self::Procedural(_) => 1.0,
        }
    }
}
