//! Order, loops and dominance in any directed graph whose entry is node 0.

const UNREACHED: usize = usize::MAX;

pub struct Cfg {
    /// The reachable nodes in reverse postorder: each comes after its predecessors, other than by back edges.
    pub order: Vec<usize>,
    /// The reachable predecessors of each node, once for each edge.
    pub predecessors: Vec<Vec<usize>>,
    rank: Vec<usize>,
}

impl Cfg {
    pub fn new<I: Iterator<Item = usize>>(count: usize, successors: impl Fn(usize) -> I) -> Self {
        let mut predecessors = vec![Vec::new(); count];
        let mut order = Vec::new();
        let mut stack = vec![(0, successors(0))];
        while let Some((node, rest)) = stack.last_mut() {
            let node = *node;
            match rest.next() {
                Some(next) => {
                    if predecessors[next].is_empty() && next != 0 {
                        stack.push((next, successors(next)));
                    }
                    predecessors[next].push(node);
                }
                None => order.extend(stack.pop().map(|_| node)),
            }
        }
        order.reverse();
        let mut rank = vec![UNREACHED; count];
        order.iter().enumerate().for_each(|(index, &node)| rank[node] = index);
        Self { order, predecessors, rank }
    }

    pub fn is_back_edge(&self, from: usize, to: usize) -> bool {
        self.rank[to] <= self.rank[from]
    }

    /// Whether an edge leads to a loop's header from outside the loop.
    pub fn enters_loop(&self, from: usize, to: usize) -> bool {
        !self.is_back_edge(from, to) && self.is_loop_header(to)
    }

    /// The sources of the back edges to `node`.
    pub fn latches(&self, node: usize) -> impl Iterator<Item = usize> {
        self.predecessors[node].iter().copied().filter(move |&from| self.is_back_edge(from, node))
    }

    pub fn is_loop_header(&self, node: usize) -> bool {
        self.latches(node).next().is_some()
    }

    /// The header, and the later nodes from which one of its back edges is reached.
    pub fn loop_body(&self, header: usize) -> Vec<usize> {
        let mut inside = vec![false; self.rank.len()];
        inside[header] = true;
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

    /// After Cooper, Harvey and Kennedy, "A Simple, Fast Dominance Algorithm".
    pub fn dominance(&self) -> Dominance {
        let mut parents = vec![UNREACHED; self.rank.len()];
        parents[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in &self.order[1..] {
                let known = self.predecessors[node].iter().copied().filter(|&from| parents[from] != UNREACHED);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        if self.rank[a] > self.rank[b] { a = parents[a] } else { b = parents[b] }
                    }
                    a
                });
                let parent = common.expect("a predecessor comes earlier in the order");
                changed |= std::mem::replace(&mut parents[node], parent) != parent;
            }
        }
        // Number the tree so that each subtree is one range.
        let mut sizes = vec![1; parents.len()];
        self.order[1..].iter().rev().for_each(|&node| sizes[parents[node]] += sizes[node]);
        let mut subtrees = vec![0..1; parents.len()];
        for &node in &self.order[1..] {
            let start = subtrees[parents[node]].end;
            subtrees[parents[node]].end += sizes[node];
            subtrees[node] = start..start + 1;
        }
        Dominance { parents, subtrees }
    }
}

pub struct Dominance {
    parents: Vec<usize>,
    subtrees: Vec<std::ops::Range<usize>>,
}

impl Dominance {
    /// The nearest other node that dominates `node`, which must be reachable and not the entry.
    pub fn parent(&self, node: usize) -> usize {
        self.parents[node]
    }

    /// Whether every path to `node` goes through `above`.
    pub fn dominates(&self, above: usize, node: usize) -> bool {
        self.subtrees[above].contains(&self.subtrees[node].start)
    }
}
