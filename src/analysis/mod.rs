//! Which bytes are code, which get patched, where jumps go, and what each routine does to the stacks.
