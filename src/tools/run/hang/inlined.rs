//! The calls that lead from a function's entry to a place in it.
//!
//! Inlined calls leave nothing on any stack, but the function's graph has a node for each place in each chain of calls.
//! If a routine was inlined more than once, its copies cannot be told apart, and each call is a candidate.

use crate::analysis::{Body, Code, Graph, NodeId};
use cranelift_entity::SecondaryMap;
use std::collections::BTreeSet;

/// The address of a call, or of each call that it may have been.
pub type Caller = Vec<u16>;

pub struct Chains<'a> {
    graph: &'a Graph,
    /// For each node that can be reached, the calls that have not returned there, outermost first.
    chains: SecondaryMap<NodeId, Option<Vec<Call>>>,
}

#[derive(Clone, Copy)]
struct Call {
    site: u16,
    back: u16,
}

impl<'a> Chains<'a> {
    pub fn new(graph: &'a Graph, code: &Code) -> Self {
        let mut chains = SecondaryMap::<_, Option<_>>::new();
        let mut waiting = vec![(NodeId::ENTRY, Vec::new())];
        while let Some((id, chain)) = waiting.pop() {
            if chains[id].is_some() {
                continue;
            }
            let last = instructions(&graph.nodes[id].body).last();
            let call = last.filter(|(_, instr)| instr.op.is_call());
            for next in graph.nodes[id].successors() {
                let (mut chain, pc): (Vec<Call>, _) = (chain.clone(), graph.nodes[next].pc);
                // The call that skips a lambda's body never returns.
                if let Some(&(site, instr)) = call.filter(|_| !code.return_address_consumers.contains(pc)) {
                    chain.push(Call { site, back: site.wrapping_add(instr.size()) });
                }
                if let Some(returned) = chain.iter().rposition(|call| call.back == pc) {
                    chain.truncate(returned);
                }
                waiting.push((next, chain));
            }
            chains[id] = Some(chain);
        }
        Self { graph, chains }
    }

    /// Innermost first.
    pub fn to_instruction(&self, pc: u16) -> Vec<Caller> {
        self.to_nodes(|start, body| start == pc || instructions(body).iter().any(|&(address, _)| address == pc))
    }

    /// Innermost first, starting with the call of that routine.
    pub fn to_call_of(&self, routine: u16) -> Vec<Caller> {
        self.to_nodes(|start, body| start == routine && matches!(body, Body::Call(_)))
    }

    /// Takes the function's own calls off the start of those on the return stack, where it may have left them.
    pub fn drop_own_calls(&self, stacked: &mut Vec<u16>) {
        let mut own: BTreeSet<u16> = self.chains.values().flatten().flatten().map(|call| call.site).collect();
        let count = stacked.iter().take_while(|site| own.remove(site)).count();
        stacked.drain(..count);
    }

    /// The calls on which the chains to the wanted nodes agree, and then the candidates where they first differ.
    fn to_nodes(&self, is_wanted: impl Fn(u16, &Body) -> bool) -> Vec<Caller> {
        let wanted = self
            .graph
            .nodes
            .iter()
            .map(|(id, node)| (node, &self.chains[id]))
            .filter(|(node, _)| is_wanted(node.pc, &node.body));
        let chains: Vec<&Vec<Call>> = wanted.filter_map(|(_, chain)| chain.as_ref()).collect();
        let mut callers = Vec::new();
        for depth in 0.. {
            let calls = chains.iter().filter_map(|chain| chain.iter().nth_back(depth));
            let sites: BTreeSet<u16> = calls.map(|call| call.site).collect();
            let agree = sites.len() == 1;
            if !sites.is_empty() {
                callers.push(Vec::from_iter(sites));
            }
            if !agree {
                break;
            }
        }
        callers
    }
}

fn instructions(body: &Body) -> &[(u16, uxnc_runtime::isa::Instr)] {
    if let Body::Run { instrs, .. } = body { instrs } else { &[] }
}
