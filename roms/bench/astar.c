/* C twin of astar.tal: same algorithm, same 8/16-bit arithmetic, same output. */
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

enum { SIDE = 64, CELLS = SIDE * SIDE, TRIPS = 16, NO_WAY = 0xffff };

struct entry {
	uint16_t key, cell;
};

static volatile uint16_t rounds = 87;
static const int steps[4] = {-SIDE, 1, SIDE, -1};
static uint8_t map[CELLS], entered[CELLS], closed[CELLS];
static uint16_t costs[CELLS], start, goal, last;
static struct entry heap[0x2000];

static void push(uint16_t cell, uint16_t key)
{
	uint16_t slot = ++last;
	for (; slot > 1 && heap[slot / 2].key > key; slot /= 2)
		heap[slot] = heap[slot / 2];
	heap[slot] = (struct entry){key, cell};
}

static uint16_t pop(void)
{
	uint16_t cell = heap[1].cell, slot = 1;
	struct entry moved = heap[last--];
	for (uint16_t child; (child = slot * 2) <= last; slot = child) {
		if (child < last && heap[child + 1].key < heap[child].key)
			child++;
		if (heap[child].key >= moved.key)
			break;
		heap[slot] = heap[child];
	}
	heap[slot] = moved;
	return cell;
}

static void generate(void)
{
	static const uint8_t kinds[8] = {0, 0, 1, 1, 1, 1, 2, 5};
	for (int cell = 0; cell < CELLS; cell++) {
		int x = cell % SIDE, y = cell / SIDE;
		int edge = x == 0 || y == 0 || x == SIDE - 1 || y == SIDE - 1;
		map[cell] = edge ? 0 : kinds[random16() & 7];
	}
}

static uint16_t pick(void)
{
	uint16_t cell;
	do
		cell = random16() % CELLS;
	while (!map[cell]);
	return cell;
}

static uint8_t gap(uint8_t a, uint8_t b)
{
	return a > b ? a - b : b - a;
}

static uint16_t estimate(uint16_t cell)
{
	return gap(cell % SIDE, goal % SIDE) + gap(cell / SIDE, goal / SIDE);
}

static void relax(uint16_t here, uint8_t side)
{
	uint16_t cell = here + steps[side];
	if (!map[cell])
		return;
	uint16_t cost = costs[here] + map[cell];
	if (cost < costs[cell]) {
		costs[cell] = cost;
		entered[cell] = side;
		push(cell, cost + estimate(cell));
	}
}

static uint16_t search(void)
{
	memset(closed, 0, sizeof closed);
	memset(costs, 0xff, sizeof costs);
	last = 0;
	costs[start] = 0;
	push(start, estimate(start));
	while (last) {
		uint16_t here = pop();
		if (here == goal)
			return costs[here];
		if (closed[here])
			continue;
		closed[here] = 1;
		for (uint8_t side = 0; side < 4; side++)
			relax(here, side);
	}
	return NO_WAY;
}

int main(void)
{
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		generate();
		for (int trip = 0; trip < TRIPS; trip++) {
			start = pick();
			goal = pick();
			uint16_t cost = search();
			check(cost);
			if (cost != NO_WAY)
				for (uint16_t cell = goal; cell != start; cell -= steps[entered[cell]])
					check(cell);
		}
	}
	printf("%04x\n", checksum);
	return 0;
}
