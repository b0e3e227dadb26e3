/* C twin of speck.tal: same algorithm, same 8/16-bit arithmetic, same output. */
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

enum { STEPS = 22, BLOCKS = 0x800 };

struct block {
	uint16_t x, y;
};

static volatile uint16_t rounds = 720;
static uint16_t schedule[STEPS];
static struct block message[BLOCKS], chain;

static uint16_t rol(uint16_t v, int n)
{
	return v << n | v >> (16 - n);
}

static uint16_t ror(uint16_t v, int n)
{
	return v >> n | v << (16 - n);
}

static struct block do_round(struct block b, uint16_t key)
{
	b.x = (ror(b.x, 7) + b.y) ^ key;
	b.y = rol(b.y, 2) ^ b.x;
	return b;
}

static struct block undo_round(struct block b, uint16_t key)
{
	b.y = ror(b.y ^ b.x, 2);
	b.x = rol((b.x ^ key) - b.y, 7);
	return b;
}

static struct block encipher(struct block b)
{
	for (int i = 0; i < STEPS; i++)
		b = do_round(b, schedule[i]);
	return b;
}

static struct block decipher(struct block b)
{
	for (int i = STEPS - 1; i >= 0; i--)
		b = undo_round(b, schedule[i]);
	return b;
}

static void choose_key(void)
{
	uint16_t words[3];
	for (int i = 0; i < 3; i++)
		words[i] = random16();
	uint16_t key = random16();
	for (uint8_t i = 0; i < STEPS; i++) {
		schedule[i] = key;
		struct block next = do_round((struct block){words[i % 3], key}, i);
		words[i % 3] = next.x;
		key = next.y;
	}
	chain.x = random16();
	chain.y = random16();
}

static struct block apply_chain(struct block b)
{
	return (struct block){b.x ^ chain.x, b.y ^ chain.y};
}

static void check_block(struct block b)
{
	check(b.x);
	check(b.y);
}

int main(void)
{
	for (int i = 0; i < BLOCKS; i++) {
		message[i].x = random16();
		message[i].y = random16();
	}
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		choose_key();
		for (int i = 0; i < BLOCKS; i++)
			message[i] = chain = encipher(apply_chain(message[i]));
		check_block(chain);
		choose_key();
		for (int i = 0; i < BLOCKS; i++) {
			struct block sealed = message[i];
			message[i] = apply_chain(decipher(sealed));
			chain = sealed;
		}
		check_block(chain);
	}
	for (int i = 0; i < BLOCKS; i++)
		check_block(message[i]);
	printf("%04x\n", checksum);
	return 0;
}
