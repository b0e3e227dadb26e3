/* C twin of reversi.tal: same algorithm, same 8/16-bit arithmetic, same output. */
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

enum { DEPTH = 4, EMPTY = 0, RIM = 3 };

static const uint8_t weights[100] = {
	0,  0, 0,  0, 0, 0,  0, 0,  0, 0,
	0, 64, 2, 12, 9, 9, 12, 2, 64, 0,
	0,  2, 1,  4, 5, 5,  4, 1,  2, 0,
	0, 12, 4,  7, 6, 6,  7, 4, 12, 0,
	0,  9, 5,  6, 6, 6,  6, 5,  9, 0,
	0,  9, 5,  6, 6, 6,  6, 5,  9, 0,
	0, 12, 4,  7, 6, 6,  7, 4, 12, 0,
	0,  2, 1,  4, 5, 5,  4, 1,  2, 0,
	0, 64, 2, 12, 9, 9, 12, 2, 64, 0,
	0,  0, 0,  0, 0, 0,  0, 0,  0, 0,
};

static volatile uint16_t rounds = 12;
static uint8_t board[100], trail[0x800], side, best;
static uint16_t lead, top;

static void turn(void)
{
	side ^= 3;
	lead = -lead;
}

static void take(uint8_t square)
{
	board[square] = side;
	trail[top++] = square;
	lead += 2 * weights[square];
}

static uint8_t flip_line(uint8_t square, int8_t step)
{
	uint8_t at = square, flips = 0;
	do
		at += step;
	while (board[at] == (side ^ 3));
	if (board[at] != side)
		return 0;
	for (; (at -= step) != square; flips++)
		take(at);
	return flips;
}

static uint8_t make_move(uint8_t square)
{
	static const int8_t steps[8] = {-11, -10, -9, -1, 1, 9, 10, 11};
	uint8_t flips = 0;
	for (int i = 0; i < 8; i++)
		flips += flip_line(square, steps[i]);
	if (flips) {
		board[square] = side;
		lead += weights[square];
		turn();
	}
	return flips;
}

static void undo_move(uint16_t old_lead, uint8_t square, uint8_t flips)
{
	while (flips--)
		board[trail[--top]] = side;
	board[square] = EMPTY;
	turn();
	lead = old_lead;
}

static uint16_t search(uint16_t alpha, uint16_t beta, uint8_t depth)
{
	if (!depth)
		return lead;
	uint16_t old_lead = lead;
	uint8_t moved = 0;
	for (uint8_t square = 11; square < 89; square++) {
		if (board[square] != EMPTY)
			continue;
		uint8_t flips = make_move(square);
		if (!flips)
			continue;
		moved = 1;
		uint16_t score = -search(-beta, -alpha, depth - 1);
		undo_move(old_lead, square, flips);
		if (score > alpha) {
			alpha = score;
			if (depth == DEPTH)
				best = square;
			if (alpha >= beta)
				break;
		}
	}
	if (!moved) {
		turn();
		alpha = -search(-beta, -alpha, depth - 1);
		turn();
	}
	return alpha;
}

static void set_up(void)
{
	for (int square = 0; square < 100; square++)
		board[square] = weights[square] ? EMPTY : RIM;
	board[45] = board[54] = 1;
	board[44] = board[55] = 2;
	side = 1;
	lead = 0x8000;
	top = 0;
}

static void open_game(void)
{
	for (int i = 0; i < 64; i++) {
		uint8_t square = (uint8_t)random16() % 100;
		if (board[square] == EMPTY)
			make_move(square);
	}
}

static void play(void)
{
	for (uint8_t passes = 0; passes < 2;) {
		best = 0;
		check(search(1, 0xffff, DEPTH));
		check(best);
		if (best) {
			make_move(best);
			passes = 0;
		} else {
			turn();
			passes++;
		}
	}
	check(lead);
}

int main(void)
{
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		set_up();
		open_game();
		play();
	}
	printf("%04x\n", checksum);
	return 0;
}
