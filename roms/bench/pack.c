/* C twin of pack.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

/* The checksum takes in addresses, so the packed data is where the Uxntal has it. */
enum { SIZE = 0x3000, PACKED_AT = 0x7200 };

static volatile u16 rounds = 240;
static u8 picture[SIZE + 0x100], copy[SIZE + 0x100], packed[0x6100];

static void paint(void)
{
	for (u8 *at = picture; at < picture + SIZE;) {
		u16 stroke = rnd();
		for (u8 left = (stroke & 0x1f) + 1; left; left--)
			*at++ = stroke >> 8 & 7;
	}
}

static u8 span(const u8 *a, const u8 *b)
{
	u8 length = 0;
	while (length != 0x7f && b != picture + SIZE && *a++ == *b++)
		length++;
	return length;
}

static u8 *pack_runs(void)
{
	u8 *out = packed;
	for (const u8 *at = picture; at < picture + SIZE;) {
		u8 length = span(at, at + 1) + 1;
		*out++ = length;
		*out++ = *at;
		at += length;
	}
	return out;
}

static void unpack_runs(const u8 *end)
{
	u8 *to = copy;
	for (const u8 *pair = packed; pair < end; pair += 2)
		for (u8 left = pair[0], value = pair[1]; left; left--)
			*to++ = value;
}

static u8 *pack_matches(void)
{
	const u8 *table[256] = {0};
	u8 *out = packed;
	for (const u8 *at = picture; at < picture + SIZE;) {
		u8 slot = (at[0] * 7 + at[4]) * 9 + at[8];
		const u8 *earlier = table[slot];
		table[slot] = at;
		u8 length = earlier ? span(earlier, at) : 0;
		if (length > 3) {
			*out++ = length | 0x80;
			*out++ = (at - earlier) >> 8;
			*out++ = at - earlier;
			at += length;
		} else
			*out++ = *at++;
	}
	return out;
}

static void unpack_matches(const u8 *end)
{
	u8 *to = copy;
	for (const u8 *code = packed; code < end;) {
		if (*code <= 0x7f) {
			*to++ = *code++;
			continue;
		}
		const u8 *from = to - (code[1] << 8 | code[2]);
		for (u8 left = *code & 0x7f; left; left--)
			*to++ = *from++;
		code += 3;
	}
}

static u16 checksum(void)
{
	u16 total = 0;
	for (int i = 0; i < SIZE; i += 2)
		total += (copy[i] << 8 | copy[i + 1]) ^ i;
	return total;
}

int main(void)
{
	for (u16 r = 0, end = rounds; r < end; r++) {
		paint();
		const u8 *last = pack_runs();
		mix(PACKED_AT + (last - packed));
		unpack_runs(last);
		mix(checksum());
		last = pack_matches();
		mix(PACKED_AT + (last - packed));
		unpack_matches(last);
		mix(checksum());
	}
	print_sum();
	return 0;
}
