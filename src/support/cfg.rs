//! Order, loops and dominance in any directed graph whose entry is node 0. `N` is the type that numbers the nodes.

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::FxHashSet;
use std::hash::Hash;
use std::ops::Range;

pub struct Cfg<N: EntityRef> {
    /// The reachable nodes in reverse postorder: each comes after its predecessors, other than by back edges.
    pub order: Vec<N>,
    /// The reachable predecessors of each node, once for each edge.
    pub predecessors: SecondaryMap<N, Vec<N>>,
    /// Each node's position in `order`.
    rank: SecondaryMap<N, usize>,
}

impl<N: EntityRef> Cfg<N> {
    pub fn new<I: Iterator<Item = N>>(successors: impl Fn(N) -> I) -> Self {
        let entry = N::new(0);
        let mut predecessors = SecondaryMap::<N, Vec<N>>::new();
        let mut order = Vec::new();
        let mut stack = vec![(entry, successors(entry))];
        while let Some((node, rest)) = stack.last_mut() {
            let node = *node;
            match rest.next() {
                Some(next) => {
                    if predecessors[next].is_empty() && next != entry {
                        stack.push((next, successors(next)));
                    }
                    predecessors[next].push(node);
                }
                None => order.extend(stack.pop().map(|_| node)),
            }
        }
        order.reverse();
        let mut rank = SecondaryMap::with_default(usize::MAX);
        order.iter().enumerate().for_each(|(index, &node)| rank[node] = index);
        Self { order, predecessors, rank }
    }

    pub fn is_back_edge(&self, from: N, to: N) -> bool {
        self.rank[to] <= self.rank[from]
    }

    /// Whether an edge leads to a loop's header from outside the loop.
    pub fn enters_loop(&self, from: N, to: N) -> bool {
        !self.is_back_edge(from, to) && self.is_loop_header(to)
    }

    /// The sources of the back edges to `node`.
    pub fn latches(&self, node: N) -> impl Iterator<Item = N> {
        self.predecessors[node].iter().copied().filter(move |&from| self.is_back_edge(from, node))
    }

    /// The sources of all other edges to `node`.
    pub fn forward_predecessors(&self, node: N) -> impl Iterator<Item = N> + Clone {
        self.predecessors[node].iter().copied().filter(move |&from| !self.is_back_edge(from, node))
    }

    pub fn is_loop_header(&self, node: N) -> bool {
        self.latches(node).next().is_some()
    }

    /// The header, and the later nodes from which one of its back edges is reached.
    pub fn loop_body(&self, header: N) -> Vec<N> {
        let mut inside = SecondaryMap::new();
        let mut body = vec![header];
        let mut work: Vec<_> = self.latches(header).collect();
        while let Some(node) = work.pop() {
            if self.rank[node] > self.rank[header] && !std::mem::replace(&mut inside[node], true) {
                body.push(node);
                work.extend(&self.predecessors[node]);
            }
        }
        body
    }

    /// Builds the dominator tree, after Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
    pub fn dominance(&self) -> Dominance<N> {
        let mut parents = SecondaryMap::with_default(self.order[0]);
        let mut is_visited = SecondaryMap::new();
        is_visited[self.order[0]] = true;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in &self.order[1..] {
                let known = self.predecessors[node].iter().copied().filter(|&from| is_visited[from]);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        if self.rank[a] > self.rank[b] { a = parents[a] } else { b = parents[b] }
                    }
                    a
                });
                let parent = common.expect("a predecessor comes earlier in the order");
                changed |= std::mem::replace(&mut parents[node], parent) != parent;
                is_visited[node] = true;
            }
        }
        // Number the tree so that each subtree is one range, which makes `dominates` a range test.
        let mut sizes = SecondaryMap::with_default(1);
        self.order[1..].iter().rev().for_each(|&node| sizes[parents[node]] += sizes[node]);
        let mut subtrees = SecondaryMap::with_default(0..1);
        for &node in &self.order[1..] {
            let start = subtrees[parents[node]].end;
            subtrees[parents[node]].end += sizes[node];
            subtrees[node] = start..start + 1;
        }
        Dominance { parents, subtrees }
    }
}

pub struct Dominance<N: EntityRef> {
    parents: SecondaryMap<N, N>,
    subtrees: SecondaryMap<N, Range<usize>>,
}

impl<N: EntityRef> Dominance<N> {
    /// The immediate dominator of `node`, which must be reachable and not the entry.
    pub fn parent(&self, node: N) -> N {
        self.parents[node]
    }

    /// Whether every path to `node` goes through `above`.
    pub fn dominates(&self, above: N, node: N) -> bool {
        self.subtrees[above].contains(&self.subtrees[node].start)
    }

    /// Of two nodes on one path of the dominator tree, the one that is further from the entry.
    pub fn deeper(&self, a: N, b: N) -> N {
        if self.dominates(a, b) { b } else { a }
    }
}

/// The roots, and every node that they lead to.
pub fn reachable<N: Copy + Eq + Hash, I: IntoIterator<Item = N>>(
    roots: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(N) -> I,
) -> FxHashSet<N> {
    let mut reached = FxHashSet::default();
    let mut work = Vec::from_iter(roots);
    while let Some(node) = work.pop() {
        if reached.insert(node) {
            work.extend(successors(node));
        }
    }
    reached
}
