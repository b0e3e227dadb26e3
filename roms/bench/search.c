/* C twin of search.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

enum { SIZE = 0x6000, LENGTH = 5, SLOTS = 0x1000 };

struct slot {
	const u8 *word;
	u16 count;
};

static volatile u16 rounds = 500;
static u8 text[SIZE + 1], pattern[LENGTH + 1], skips[256];
static struct slot table[SLOTS];

static u8 letter(void) { return "eeettaaonisr   \n"[rnd() & 15]; }

static void pick(void)
{
	u8 *piece = text + (rnd() & 0x3fff) + 1;
	memcpy(pattern, piece, LENGTH);
	piece[LENGTH - 1] = letter();
}

static int is_at(const u8 *at)
{
	for (const u8 *p = pattern; *p; p++, at++)
		if (*at != *p)
			return 0;
	return 1;
}

static u16 count_plainly(void)
{
	u16 count = 0;
	for (const u8 *at = text; *at; at++)
		count += is_at(at);
	return count;
}

static u16 count_by_skips(void)
{
	u16 count = 0;
	memset(skips, LENGTH, sizeof skips);
	for (int i = 0; i < LENGTH - 1; i++)
		skips[pattern[i]] = LENGTH - 1 - i;
	for (const u8 *at = text; at < text + SIZE - LENGTH; at += skips[at[LENGTH - 1]])
		count += is_at(at);
	return count;
}

static u16 hash(const u8 *word)
{
	u16 h = 0x1505;
	do
		h = h * 33 ^ *word++;
	while (*word > ' ');
	return h;
}

static int equal(const u8 *a, const u8 *b)
{
	for (; *a > ' '; a++, b++)
		if (*a != *b)
			return 0;
	return *b <= ' ';
}

static struct slot *slot_of(const u8 *word)
{
	for (u16 h = hash(word);; h++) {
		struct slot *slot = &table[h % SLOTS];
		if (!slot->word || equal(slot->word, word))
			return slot;
	}
}

static u16 tally(void)
{
	u16 total = 0;
	memset(table, 0, sizeof table);
	for (const u8 *at = text; *at;) {
		if (*at <= ' ') {
			at++;
			continue;
		}
		struct slot *slot = slot_of(at);
		slot->word = at;
		total += ++slot->count;
		while (*++at > ' ')
			;
	}
	return total;
}

int main(void)
{
	for (u16 i = 0; i < SIZE; i++)
		text[i] = letter();
	for (u16 r = 0, end = rounds; r < end; r++) {
		pick();
		mix(count_plainly());
		mix(count_by_skips());
		mix(tally());
	}
	print_sum();
	return 0;
}
