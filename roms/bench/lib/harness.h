/* C twin of harness.tal. Each program keeps the size of its job volatile, so that it is not known at compile time. */
#include <stdint.h>
#include <stdio.h>
#include <string.h>

typedef uint8_t u8;
typedef uint16_t u16;

static u16 seed = 0x2f6b, sum;

static inline u16 rnd(void)
{
	seed ^= seed << 7;
	seed ^= seed >> 9;
	seed ^= seed << 8;
	return seed;
}

static inline void mix(u16 v)
{
	sum = (sum ^ sum >> 11) * 0x3b + v;
}

static inline void print_sum(void)
{
	printf("%04x\n", sum);
}
