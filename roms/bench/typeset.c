/* C twin of typeset.tal: same algorithm, same 8/16-bit arithmetic, same output. */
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

enum { WORDS = 200, SPACE = 3, STRIDE = 32, LINE = 8 * STRIDE };

static volatile uint16_t rounds = 2800;
static uint8_t letter_widths[32], glyphs[32][8];
static uint8_t text[0x800], widths[WORDS], breaks[WORDS], page[WORDS * LINE];
static uint16_t starts[WORDS], costs[WORDS + 1], row;
static uint8_t measure, pen;

static void design_font(void)
{
	for (int letter = 0; letter < 32; letter++) {
		uint8_t width = letter_widths[letter] = (uint8_t)random16() % 6 + 3;
		for (int y = 0; y < 8; y++)
			glyphs[letter][y] = random16() & 0xff00 >> width;
	}
}

static void draw_glyph(uint8_t c)
{
	uint8_t *at = &page[row + pen / 8], x = pen;
	for (int y = 0; y < 8; y++, at += STRIDE) {
		uint16_t slice = glyphs[c & 31][y] << 8 >> (x & 7);
		at[0] |= slice >> 8;
		at[1] |= slice;
	}
	pen = x + letter_widths[c & 31];
}

static void write_text(void)
{
	uint8_t *at = text;
	for (int word = 0; word < WORDS; word++) {
		for (uint8_t length = (random16() & 7) + 1; length; length--)
			*at++ = (random16() & 31) | 0x60;
		*at++ = ' ';
	}
	*at = 0;
}

static void measure_text(void)
{
	uint8_t word = 0;
	for (uint16_t at = 0; text[at]; at++, word++) {
		uint8_t width = 0;
		starts[word] = at;
		for (; text[at] != ' '; at++)
			width += letter_widths[text[at] & 31];
		widths[word] = width;
	}
}

static void choose_break(uint8_t first)
{
	uint16_t best = 0xffff;
	uint8_t room = measure + SPACE;
	for (uint8_t word = first; word < WORDS && room >= widths[word] + SPACE;) {
		room -= widths[word++] + SPACE;
		uint16_t cost = costs[word] + (word == WORDS ? 0 : room * room >> 4);
		if (cost <= best) {
			best = cost;
			breaks[first] = word;
		}
	}
	costs[first] = best;
}

static void find_plan(void)
{
	costs[WORDS] = 0;
	for (int word = WORDS - 1; word >= 0; word--)
		choose_break(word);
	check(costs[0]);
}

static void draw_line(uint8_t first, uint8_t after)
{
	uint8_t gaps = after - first - 1, slack = measure;
	for (uint8_t word = first; word < after; word++)
		slack -= widths[word];
	if (after == WORDS)
		slack = gaps * SPACE;
	pen = 0;
	for (uint8_t word = first; word < after; word++) {
		for (const uint8_t *at = &text[starts[word]]; *at != ' '; at++)
			draw_glyph(*at);
		if (gaps) {
			uint8_t gap = slack / gaps--;
			pen += gap;
			slack -= gap;
		}
	}
}

static void set_page(void)
{
	row = 0;
	for (uint8_t first = 0; first != WORDS; first = breaks[first], row += LINE)
		draw_line(first, breaks[first]);
}

static void turn_page(void)
{
	uint16_t hash = 0;
	for (int i = 0; i < row; i += 2)
		hash = hash * 33 + (page[i] << 8 | page[i + 1]);
	memset(page, 0, row);
	check(hash);
}

int main(void)
{
	design_font();
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		measure = (random16() & 63) + 168;
		write_text();
		measure_text();
		find_plan();
		set_page();
		turn_page();
	}
	printf("%04x\n", checksum);
	return 0;
}
