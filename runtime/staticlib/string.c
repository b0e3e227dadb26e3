// Faster `memmove`, `memcpy`, `memset` and `memcmp` for a player that is linked with musl. They take 16 bytes at a time.
//
// musl compares a byte at a time. On x86-64 it also copies and fills with string instructions, which are slow to start
// and slower still backward. The Screen and System devices spend most of their time in these functions.

#include <stddef.h>
#include <stdint.h>

typedef unsigned char byte;

// Pieces of memory, which may lie at any address.
#define PIECE __attribute__((aligned(1), may_alias))
typedef uint32_t PIECE piece4;
typedef uint64_t PIECE piece8;
typedef byte __attribute__((vector_size(16))) PIECE piece16;
typedef struct PIECE {
    piece16 low, high;
} piece32;

// From this size on, x86-64's string instructions beat a loop.
enum { LONG = 2048 };

// Copies from one to two pieces' worth, as a first and a last piece that may overlap.
#define COPY_ENDS(piece)                                             \
    do {                                                             \
        piece first = *(const piece *)from;                          \
        piece last = *(const piece *)(from + size - sizeof(piece));  \
        *(piece *)to = first;                                        \
        *(piece *)(to + size - sizeof(piece)) = last;                \
    } while (0)

static inline piece32 load32(const byte *from) {
    return (piece32){*(const piece16 *)from, *(const piece16 *)(from + 16)};
}

static inline void store32(byte *to, piece32 piece) {
    *(piece16 *)to = piece.low;
    *(piece16 *)(to + 16) = piece.high;
}

static inline void copy_upward(byte *to, const byte *from, size_t size) {
    piece32 last = load32(from + size - 32);
    for (size_t done = 0; done < size - 32; done += 32) {
        store32(to + done, load32(from + done));
    }
    store32(to + size - 32, last);
}

static inline void copy_downward(byte *to, const byte *from, size_t size) {
    piece32 first = load32(from);
    for (size_t left = size; left > 32; left -= 32) {
        store32(to + left - 32, load32(from + left - 32));
    }
    store32(to, first);
}

static inline int starts_within(const byte *inner, const byte *outer, size_t size) {
    return (uintptr_t)inner - (uintptr_t)outer < size;
}

void *memmove(void *destination, const void *source, size_t size) {
    byte *to = destination;
    const byte *from = source;
    if (size > 32) {
        if (starts_within(to, from, size)) {
            copy_downward(to, from, size);
#ifdef __x86_64__
        } else if (size >= LONG && !starts_within(from, to, size)) {
            __asm__ volatile("rep movsb" : "+D"(to), "+S"(from), "+c"(size) : : "memory");
#endif
        } else {
            copy_upward(to, from, size);
        }
    } else if (size >= 16) {
        COPY_ENDS(piece16);
    } else if (size >= 8) {
        COPY_ENDS(piece8);
    } else if (size >= 4) {
        COPY_ENDS(piece4);
    } else if (size > 0) {
        byte first = from[0], middle = from[size / 2], last = from[size - 1];
        to[0] = first;
        to[size / 2] = middle;
        to[size - 1] = last;
    }
    return destination;
}

__attribute__((alias("memmove"))) void *memcpy(void *destination, const void *source, size_t size);

void *memset(void *destination, int value, size_t size) {
    byte *to = destination;
#ifdef __x86_64__
    if (size >= LONG) {
        __asm__ volatile("rep stosb" : "+D"(to), "+c"(size) : "a"(value) : "memory");
        return destination;
    }
#endif
    piece16 sixteen = (piece16){0} + (byte)value;
    piece8 eight = (byte)value * UINT64_C(0x0101010101010101);
    if (size > 32) {
        for (size_t done = 0; done < size - 32; done += 32) {
            store32(to + done, (piece32){sixteen, sixteen});
        }
        store32(to + size - 32, (piece32){sixteen, sixteen});
    } else if (size >= 16) {
        *(piece16 *)to = *(piece16 *)(to + size - 16) = sixteen;
    } else if (size >= 8) {
        *(piece8 *)to = *(piece8 *)(to + size - 8) = eight;
    } else if (size >= 4) {
        *(piece4 *)to = *(piece4 *)(to + size - 4) = (uint32_t)eight;
    } else if (size > 0) {
        to[0] = to[size / 2] = to[size - 1] = (byte)value;
    }
    return destination;
}

static inline uint64_t difference8(const byte *left, const byte *right) {
    return *(const piece8 *)left ^ *(const piece8 *)right;
}

int memcmp(const void *first, const void *second, size_t size) {
    const byte *left = first, *right = second;
    size_t same = 0;
    while (size - same >= 16 &&
           !(difference8(left + same, right + same) | difference8(left + same + 8, right + same + 8))) {
        same += 16;
    }
    while (same < size && left[same] == right[same]) {
        same++;
    }
    return same == size ? 0 : left[same] - right[same];
}
