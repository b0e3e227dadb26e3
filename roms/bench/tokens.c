/* C twin of tokens.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

enum { SIZE = 0x4000 };

static volatile u16 rounds = 800;
static u8 source[SIZE + 3];
static u16 numbers, opcodes, names, strings;

static u8 character(void)
{
	return "ADDUPOSB12af0e9##\"x-z()))      \n"[rnd() & 0x1f];
}

static const u8 *token_end(const u8 *at)
{
	while (*++at > ' ')
		;
	return at;
}

static const u8 *skip_comment(const u8 *at)
{
	while (*++at)
		if (*at == ')')
			return at + 1;
	return at;
}

static u8 digit(u8 c)
{
	u8 decimal = c - '0', letter = c - 'a';
	return decimal < 10 ? decimal : letter < 6 ? letter + 10 : 0xff;
}

static const u8 *read_number(const u8 *at)
{
	u16 number = 0;
	for (u8 value; (value = digit(*++at)) != 0xff;)
		number = number << 4 | value;
	numbers += number;
	return at;
}

static u8 find_mnemonic(const u8 *at)
{
	u8 number = 1;
	for (const char *entry = "ADDDUPPOPSUBDADBUDSODPADODDDUDUSBDOS"; *entry; entry += 3, number++)
		if (!memcmp(entry, at, 2) && entry[2] == at[2])
			return number;
	return 0;
}

static const u8 *take_token(const u8 *at)
{
	if (*at == '(')
		return skip_comment(at);
	if (*at == '#')
		return read_number(at);
	if (*at == '"') {
		const u8 *end = token_end(at);
		strings += end - at;
		return end;
	}
	u8 number = find_mnemonic(at);
	if (number) {
		opcodes += number;
		return token_end(at);
	}
	do
		names = names * 3 + *at;
	while (*++at > ' ');
	return at;
}

int main(void)
{
	for (int i = 0; i < SIZE; i++)
		source[i] = character();
	for (u16 r = 0, end = rounds; r < end; r++) {
		u8 typed = character();
		source[rnd() & 0x3fff] = typed;
		for (const u8 *at = source; *at;)
			at = *at > ' ' ? take_token(at) : at + 1;
		mix(numbers);
		mix(opcodes);
		mix(names);
		mix(strings);
	}
	print_sum();
	return 0;
}
