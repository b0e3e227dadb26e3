/* C twin of derive.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static uint16_t checksum;

static uint16_t random16(void)
{
	static uint16_t x = 0x1d4b, y = 0x72c9;
	uint16_t t = x ^ x << 5;
	x = y;
	return y ^= y >> 1 ^ t ^ t >> 3;
}

static void check(uint16_t n)
{
	checksum = (uint16_t)((checksum << 5 | checksum >> 11) + n) * 0x6487;
}

enum { NUMBER, X, SUM, PRODUCT };
enum { CELLS = 0x1000, KEPT = 16, RESERVE = 0x400 };

struct cell {
	uint8_t tag, mark;
	uint16_t left, right;
};

static volatile uint16_t rounds = 14000;
static struct cell cells[CELLS];
static uint16_t zero, one, x, kept[KEPT], first_free, spare, point;

static uint16_t take(uint16_t left, uint16_t right, uint8_t tag)
{
	uint16_t c = first_free;
	first_free = cells[c].left;
	spare--;
	cells[c].tag = tag;
	cells[c].left = left;
	cells[c].right = right;
	return c;
}

static void mark(uint16_t c)
{
	if (cells[c].mark)
		return;
	cells[c].mark = 1;
	if (cells[c].tag >= SUM) {
		mark(cells[c].left);
		mark(cells[c].right);
	}
}

static void sweep(void)
{
	first_free = spare = 0;
	for (uint16_t c = 0; c < CELLS; c++) {
		if (!cells[c].mark) {
			cells[c].left = first_free;
			first_free = c;
			spare++;
		}
		cells[c].mark = 0;
	}
}

static void collect(void)
{
	mark(zero);
	mark(one);
	mark(x);
	for (int i = 0; i < KEPT; i++)
		mark(kept[i]);
	sweep();
	check(spare);
}

static int is_number(uint16_t c, uint16_t value)
{
	return cells[c].tag == NUMBER && cells[c].left == value;
}

static int are_numbers(uint16_t a, uint16_t b)
{
	return cells[a].tag == NUMBER && cells[b].tag == NUMBER;
}

static uint16_t number(uint16_t value)
{
	return take(value, 0, NUMBER);
}

static uint16_t sum(uint16_t a, uint16_t b)
{
	if (is_number(a, 0))
		return b;
	if (is_number(b, 0))
		return a;
	return are_numbers(a, b) ? number(cells[a].left + cells[b].left) : take(a, b, SUM);
}

static uint16_t product(uint16_t a, uint16_t b)
{
	if (is_number(a, 0))
		return a;
	if (is_number(b, 0) || is_number(a, 1))
		return b;
	if (is_number(b, 1))
		return a;
	return are_numbers(a, b) ? number((unsigned)cells[a].left * cells[b].left) : take(a, b, PRODUCT);
}

static uint16_t formula(uint8_t depth)
{
	uint8_t roll = random16();
	if (!depth || roll < 16)
		return roll & 3 ? x : number(roll >> 4);
	uint16_t a = formula(depth - 1), b = formula(depth - 1);
	return roll & 1 ? product(a, b) : sum(a, b);
}

static uint16_t derive(uint16_t c)
{
	uint16_t a = cells[c].left, b = cells[c].right, first;
	switch (cells[c].tag) {
	case NUMBER:
		return zero;
	case X:
		return one;
	case SUM:
		first = derive(a);
		return sum(first, derive(b));
	default:
		first = product(derive(a), b);
		return sum(first, product(a, derive(b)));
	}
}

static uint16_t evaluate(uint16_t c)
{
	if (cells[c].tag == NUMBER)
		return cells[c].left;
	if (cells[c].tag == X)
		return point;
	unsigned a = evaluate(cells[c].left), b = evaluate(cells[c].right);
	return cells[c].tag == SUM ? a + b : a * b;
}

static uint16_t *any_kept(void)
{
	return &kept[random16() >> 1 & (KEPT - 1)];
}

int main(void)
{
	sweep();
	zero = number(0);
	one = number(1);
	x = take(0, 0, X);
	for (int i = 0; i < KEPT; i++)
		kept[i] = x;
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		if (spare <= RESERVE)
			collect();
		point = random16();
		uint16_t f = formula(5);
		check(evaluate(f));
		f = derive(f);
		check(evaluate(f));
		f = derive(f);
		*any_kept() = f;
		check(evaluate(*any_kept()));
	}
	printf("%04x\n", checksum);
	return 0;
}
