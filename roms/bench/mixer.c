/* C twin of mixer.tal: same algorithm, same 8/16-bit arithmetic, same output. */
#include "lib/harness.h"

enum { SAMPLES = 512, VOICES = 4 };

static volatile u16 blocks = 12000;
static struct voice { u16 phase, step, volume; } voices[VOICES];
static u8 wave[256];
static u16 block[SAMPLES], earlier[SAMPLES];
/* Not static, or the compiler could drop it, as nothing reads it. */
u8 output[SAMPLES];

static void retune(void)
{
	for (int v = 0; v < VOICES; v++) {
		voices[v].step = rnd() & 0x0fff;
		voices[v].volume = rnd() & 0x1f;
	}
}

static void play(struct voice *voice)
{
	u16 phase = voice->phase, step = voice->step, volume = voice->volume;
	for (int i = 0; i < SAMPLES; i++) {
		phase += step;
		block[i] += wave[phase >> 8] * volume;
	}
	voice->phase = phase;
}

static void echo(void)
{
	for (int i = 0; i < SAMPLES; i++)
		earlier[i] = block[i] += earlier[i] >> 1;
}

static void limit(void)
{
	for (int i = 0; i < SAMPLES; i++)
		block[i] = block[i] < 0x5000 ? block[i] : 0x5000;
}

static u16 peak(void)
{
	u16 level = 0;
	for (int i = 0; i < SAMPLES; i++)
		if (block[i] > level)
			level = block[i];
	return level;
}

static u16 quantise(void)
{
	u16 total = 0;
	for (int i = 0; i < SAMPLES; i++) {
		output[i] = block[i] >> 7;
		total += block[i] >> 7;
	}
	return total;
}

int main(void)
{
	for (int i = 0; i < 256; i++)
		wave[i] = (i ^ (i >> 7) * 0xff) + (rnd() >> 8 & 0x3f);
	for (u16 b = 0, end = blocks; b < end; b++) {
		if (!(b & 0x0f))
			retune();
		memset(block, 0, sizeof block);
		for (int v = 0; v < VOICES; v++)
			play(&voices[v]);
		echo();
		limit();
		mix(peak());
		mix(quantise());
	}
	print_sum();
	return 0;
}
