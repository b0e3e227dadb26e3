/* C twin of raycast.tal: same algorithm, same 8/16-bit arithmetic, same output. */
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

enum { WIDTH = 128, HEIGHT = 96, SIDE = 32, SKY = 0x20, FLOOR = 0x21 };

struct ratio {
	uint16_t size;
	uint8_t negative;
};

struct axis {
	uint16_t slope, next, delta;
	int16_t step;
};

struct hit {
	uint16_t distance;
	uint8_t wall, shade, u;
};

static volatile uint16_t rounds = 3900;
static uint8_t cells[SIDE * SIDE], textures[4 * 256], pixels[WIDTH * HEIGHT];
static uint16_t player_x = 0x1080, player_y = 0x1080, player_angle;

static uint8_t block(int x, int y)
{
	if (x == 0 || y == 0 || x == SIDE - 1 || y == SIDE - 1)
		return 1;
	uint8_t roll = random16();
	return roll < 0x1c ? (roll & 3) + 1 : 0;
}

static uint16_t cell_at(uint16_t x, uint16_t y)
{
	return (y >> 8) * SIDE + (x >> 8);
}

static void build(void)
{
	for (int i = 0; i < SIDE * SIDE; i++) {
		cells[i] = block(i % SIDE, i / SIDE);
		textures[i] = random16() & 15;
	}
	cells[cell_at(player_x, player_y)] = 0;
}

static struct ratio sine(uint16_t angle)
{
	uint16_t part = angle & 0x1ff, size = part * (0x1ff - part) >> 8;
	return (struct ratio){size ? size : 1, angle >> 9 & 1};
}

static struct ratio cosine(uint16_t angle)
{
	return sine(angle + 0x100);
}

static uint16_t stride(struct ratio r)
{
	return r.negative ? -(r.size >> 3) : r.size >> 3;
}

static void walk(void)
{
	player_angle += (random16() & 15) - 6;
	uint16_t x = player_x + stride(cosine(player_angle));
	uint16_t y = player_y + stride(sine(player_angle));
	if (cells[cell_at(x, y)])
		player_angle += 0x95;
	else {
		player_x = x;
		player_y = y;
	}
}

static struct axis aim(uint16_t position, int16_t step, struct ratio r)
{
	uint8_t room = r.negative ? position : ~position;
	return (struct axis){r.size, (room << 6) / r.size, 0x4000 / r.size, r.negative ? -step : step};
}

static uint16_t advance(struct axis *axis, uint16_t *cell)
{
	uint16_t distance = axis->next;
	*cell += axis->step;
	axis->next += axis->delta;
	return distance;
}

static uint8_t texel(uint16_t distance, uint16_t position, const struct axis *axis)
{
	uint16_t travel = (uint16_t)(distance * axis->slope) >> 6;
	return (uint8_t)(axis->step < 0 ? position - travel : position + travel) >> 4;
}

static struct hit cast(uint16_t angle)
{
	struct axis across = aim(player_x, 1, cosine(angle)), down = aim(player_y, SIDE, sine(angle));
	uint16_t cell = cell_at(player_x, player_y);
	for (;;)
		if (across.next < down.next) {
			uint16_t distance = advance(&across, &cell);
			if (cells[cell])
				return (struct hit){distance, cells[cell], 0, texel(distance, player_y, &down)};
		} else {
			uint16_t distance = advance(&down, &cell);
			if (cells[cell])
				return (struct hit){distance, cells[cell], 0x10, texel(distance, player_x, &across)};
		}
}

static uint16_t fill(uint8_t colour, uint8_t count, uint16_t at)
{
	for (; count; count--, at += WIDTH)
		pixels[at] = colour;
	return at;
}

static void draw_column(uint16_t height, uint16_t x, struct hit hit)
{
	const uint8_t *texels = &textures[(hit.wall - 1) * 256 + hit.u * 16];
	uint16_t step = 0x1000 / height, v = 0;
	if (height >= HEIGHT) {
		v = (height - HEIGHT) / 2 * step;
		height = HEIGHT;
	}
	uint8_t rest = HEIGHT - height;
	uint16_t at = fill(SKY, rest / 2, x);
	for (; height; height--, at += WIDTH, v += step)
		pixels[at] = texels[v >> 8] | hit.shade;
	fill(FLOOR, rest - rest / 2, at);
}

static void draw(void)
{
	for (uint16_t x = 0; x < WIDTH; x++) {
		uint16_t offset = x - WIDTH / 2;
		struct hit hit = cast(player_angle + offset);
		uint16_t depth = (uint16_t)(hit.distance * (cosine(offset).size >> 4)) >> 4;
		draw_column(0x1800 / (depth + 1), x, hit);
	}
}

static void digest(void)
{
	uint16_t hash = 0;
	for (int i = 0; i < WIDTH * HEIGHT; i += 2)
		hash = hash * 33 + (pixels[i] << 8 | pixels[i + 1]);
	check(hash);
}

int main(void)
{
	build();
	for (uint16_t r = 0, end = rounds; r < end; r++) {
		walk();
		draw();
		digest();
	}
	printf("%04x\n", checksum);
	return 0;
}
