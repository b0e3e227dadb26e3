/* C twin of image.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

enum { WIDTH = 128, AREA = WIDTH * WIDTH };

static volatile u16 rounds = 1200;
/* Not static, or the compiler could drop the dithered picture, which nothing reads. */
u8 layer[AREA], canvas[AREA], spare[AREA];

static void blend(u8 opacity)
{
	for (int i = 0; i < AREA; i++)
		canvas[i] = (layer[i] * opacity + canvas[i] * (256 - opacity)) >> 8;
}

static void blur(const u8 *from, u8 *to, int step)
{
	for (int i = WIDTH; i < AREA - WIDTH; i++)
		to[i] = (from[i - step] + 2 * from[i] + from[i + step]) >> 2;
}

static void brighten(u8 amount)
{
	for (int i = 0; i < AREA; i++) {
		u8 raised = canvas[i] + amount;
		canvas[i] = raised < amount ? 0xff : raised;
	}
}

static u16 dither(void)
{
	u16 dots = 0;
	u8 error = 0;
	for (int i = 0; i < AREA; i++) {
		u16 wanted = canvas[i] + error;
		error = wanted;
		dots += spare[i] = wanted >> 8;
	}
	return dots;
}

int main(void)
{
	for (int i = 0; i < AREA; i++)
		layer[i] = rnd() >> 8;
	for (u16 r = 0, end = rounds; r < end; r++) {
		blend(rnd() >> 8 | 0x80);
		blur(canvas, spare, 1);
		blur(spare, canvas, WIDTH);
		brighten(rnd() >> 8 & 0x3f);
		mix(dither());
	}
	print_sum();
	return 0;
}
