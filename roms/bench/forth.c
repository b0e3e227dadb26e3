/* C twin of forth.tal: same algorithm, same 8/16-bit arithmetic, same output.
   It is threaded as fast Forths in C are, with GNU C's labels as values. */
#include "lib/harness.h"

typedef const void *cell;

enum { LIMIT, TOTAL };

static volatile u8 rounds = 3;
static u16 variables[2];

#define NEXT goto **ip++
#define LIT(n) &&lit, (cell)(n)
#define CALL(word) &&enter, word

static void run(void)
{
	static const cell two_dup[] = {&&over, &&over, &&exit};
	static const cell square[] = {&&dup, &&times, &&exit};
	static const cell mod[] = {CALL(two_dup), &&divide, &&times, &&minus, &&exit};
	static const cell plus_store[] = {&&dup, &&fetch, &&rot, &&plus, &&swap, &&store, &&exit};
	static const cell is_prime[] = {
		LIT(2),
		/* 2 */ CALL(two_dup), CALL(square), &&less, &&not, &&branch_if_zero, is_prime + 27,
		CALL(two_dup), CALL(mod), &&not, &&branch_if_zero, is_prime + 22,
		&&drop, &&drop, LIT(0), &&exit,
		/* 22 */ LIT(1), &&plus, &&branch, is_prime + 2,
		/* 27 */ &&drop, &&drop, LIT(1), &&exit,
	};
	static const cell bits[] = {
		LIT(0), &&swap,
		/* 3 */ &&dup, &&branch_if_zero, bits + 16,
		&&dup, LIT(1), &&and, &&rot, &&plus, &&swap, &&halve, &&branch, bits + 3,
		/* 16 */ &&drop, &&exit,
	};
	static const cell main_word[] = {
		LIT(LIMIT), &&fetch, LIT(2), &&do_,
		/* 6 */ &&i, CALL(is_prime), &&branch_if_zero, main_word + 14,
		&&i, &&branch, main_word + 17,
		/* 14 */ &&i, CALL(bits),
		/* 17 */ LIT(TOTAL), CALL(plus_store), &&loop, main_word + 6,
		&&bye,
	};

	/* Read through a volatile pointer so that the guest is not known at compile time. */
	const cell *volatile start = main_word, *ip = start;
	u16 stack[128], *s = stack, t;
	uintptr_t returns[128], *r = returns;
	NEXT;

enter: *++r = (uintptr_t)(ip + 1); ip = *ip; NEXT;
exit: ip = (const cell *)*r--; NEXT;
bye: return;
lit: *++s = (uintptr_t)*ip++; NEXT;
branch: ip = *ip; NEXT;
branch_if_zero: ip = *s-- ? ip + 1 : *ip; NEXT;
do_: *++r = s[-1]; *++r = s[0]; s -= 2; NEXT;
i: *++s = *r; NEXT;
loop: if (++r[0] < r[-1]) { ip = *ip; NEXT; } r -= 2; ip++; NEXT;
dup: s++; s[0] = s[-1]; NEXT;
drop: s--; NEXT;
swap: t = s[0]; s[0] = s[-1]; s[-1] = t; NEXT;
over: s++; s[0] = s[-2]; NEXT;
rot: t = s[-2]; s[-2] = s[-1]; s[-1] = s[0]; s[0] = t; NEXT;
plus: s--; s[0] += s[1]; NEXT;
minus: s--; s[0] -= s[1]; NEXT;
times: s--; s[0] *= (unsigned)s[1]; NEXT;
divide: s--; s[0] = s[1] ? s[0] / s[1] : 0; NEXT;
and: s--; s[0] &= s[1]; NEXT;
halve: s[0] >>= 1; NEXT;
less: s--; s[0] = s[0] < s[1]; NEXT;
not: s[0] = !s[0]; NEXT;
fetch: s[0] = variables[s[0]]; NEXT;
store: variables[s[0]] = s[-1]; s -= 2; NEXT;
}

int main(void)
{
	for (u8 r = 0, end = rounds; r < end; r++) {
		variables[LIMIT] = 0xc000 + r;
		run();
		mix(variables[TOTAL]);
	}
	print_sum();
	return 0;
}
