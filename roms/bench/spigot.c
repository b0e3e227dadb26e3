/* C twin of spigot.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

enum { DIGITS = 512, TERMS = 768 };

typedef struct { u16 high, low; } wide;

static volatile u16 rounds = 16;
static u16 terms[TERMS];

static wide add_short(wide a, u16 b)
{
	u16 low = a.low + b;
	return (wide){a.high + (a.low > low), low};
}

static wide add(wide a, wide b)
{
	u16 low = a.low + b.low;
	return (wide){a.high + b.high + (b.low > low), low};
}

static wide product(u16 a, u8 b)
{
	u16 low = (a & 0xff) * b, high = (a >> 8) * b;
	return add_short((wide){high >> 8, high << 8}, low);
}

/* Gives the quotient, and leaves the remainder. */
static u16 divide(wide a, u16 divisor, u16 *remainder)
{
	for (int digit = 0; digit < 4; digit++) {
		u16 part = a.high << 4 | a.low >> 12;
		u16 quotient = part / divisor;
		a = (wide){part - quotient * divisor, a.low << 4 | quotient};
	}
	*remainder = a.high;
	return a.low;
}

static u16 next_digits(void)
{
	u16 carry = 0;
	for (u16 i = TERMS; i--;)
		carry = divide(add_short(product(terms[i], 100), carry), i + 2, &terms[i]);
	return carry;
}

static wide fletcher(void)
{
	wide check = {0, 0}, running = {0, 0};
	for (int i = 0; i < TERMS; i++) {
		running = add_short(running, terms[i]);
		check = add(check, running);
	}
	return check;
}

int main(void)
{
	for (u16 r = 0, end = rounds; r < end; r++) {
		for (int i = 0; i < TERMS; i++)
			terms[i] = 1;
		terms[TERMS - 1] = (r & 1) + 1;
		for (int group = 0; group < DIGITS; group++) {
			mix(next_digits());
			wide check = fletcher();
			mix(check.low);
			mix(check.high);
		}
	}
	print_sum();
	return 0;
}
