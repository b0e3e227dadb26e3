/* C twin of queens.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

static volatile u8 rounds = 2, largest = 12;
static u8 size, columns[16], rising[32], falling[32];
static u16 solutions;

static int is_attacked(int x, int y)
{
	return columns[x] || rising[x + y] || falling[x - y + 15];
}

static void mark(int x, int y, u8 taken)
{
	columns[x] = rising[x + y] = falling[x - y + 15] = taken;
}

static void fill_from(int y)
{
	if (y == size) {
		solutions++;
		return;
	}
	for (int x = 0, end = size; x < end; x++)
		if (!is_attacked(x, y)) {
			mark(x, y, 1);
			fill_from(y + 1);
			mark(x, y, 0);
		}
}

int main(void)
{
	for (u8 r = 0; r < rounds; r++)
		for (size = 1; size <= largest; size++) {
			solutions = 0;
			fill_from(0);
			mix(solutions);
		}
	print_sum();
	return 0;
}
