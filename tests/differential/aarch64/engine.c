/* Runs programs' aarch64 code for the differential test. mod.rs describes the messages, and defines their kinds and the
   layout of the state. The argument is the file that holds the state. */

#include <fcntl.h>
#include <signal.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Wrong code may never end, and must not outlive the test. */
#define PATIENCE_SECONDS 60

struct message {
	uint32_t kind, first, second;
};

typedef uint32_t function(char *state, uint32_t argument);

static char *state;

static void read_all(void *bytes, size_t length)
{
	for (size_t done = 0; done < length;) {
		ssize_t count = read(STDIN_FILENO, (char *)bytes + done, length - done);
		if (count <= 0)
			_exit(0);
		done += (size_t)count;
	}
}

static struct message receive(void)
{
	struct message message;
	read_all(&message, sizeof message);
	return message;
}

static void send_message(uint32_t kind, uint32_t first, uint32_t second)
{
	struct message message = {kind, first, second};
	if (write(STDOUT_FILENO, &message, sizeof message) != sizeof message)
		_exit(0);
}

static void report_signal(int number)
{
	send_message(SIGNAL, (uint32_t)number, 0);
	_exit(0);
}

/* A real handler may change any register that its caller must save, so this one changes them all. */
static inline void clobber_registers(void)
{
	__asm__ volatile(".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17\n mov x\\n, -3\n .endr\n"
			 ".irp n,0,1,2,3,4,5,6,7,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31\n movi v\\n\\().16b, 0xa5\n .endr\n"
			 /* Only the low halves of these survive a call. */
			 ".irp n,8,9,10,11,12,13,14,15\n mov v\\n\\().d[1], x0\n .endr"
			 ::: "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9", "x10", "x11", "x12", "x13", "x14",
			 "x15", "x16", "x17", "v0", "v1", "v2", "v3", "v4", "v5", "v6", "v7", "v16", "v17", "v18", "v19",
			 "v20", "v21", "v22", "v23", "v24", "v25", "v26", "v27", "v28", "v29", "v30", "v31");
}

static uint32_t call_handler(uint32_t handler, char *given_state, uint32_t argument)
{
	if (given_state != state)
		raise(SIGABRT);
	send_message(CALL, handler, argument);
	uint32_t answer = receive().first;
	clobber_registers();
	return answer;
}

#define HANDLER(number) \
	static uint32_t handler_##number(char *given_state, uint32_t argument) \
	{ \
		return call_handler(number, given_state, argument); \
	}
EACH_HANDLER(HANDLER)

#define HANDLER_ADDRESS(number) handler_##number,
static function *const handlers[] = {EACH_HANDLER(HANDLER_ADDRESS)};

static void *map(size_t size, int flags, int file)
{
	void *address = mmap(NULL, size, PROT_READ | PROT_WRITE, flags, file, 0);
	if (address == MAP_FAILED)
		raise(SIGABRT);
	return address;
}

static void serve_program(void)
{
	struct message load = receive();
	char *image = map(load.first, MAP_PRIVATE | MAP_ANONYMOUS, -1);
	read_all(image, load.first);
	mprotect(image, load.first, PROT_READ | PROT_EXEC);
	__builtin___clear_cache(image, image + load.first);

	alarm(PATIENCE_SECONDS);
	for (struct message message; (message = receive()).kind == ENTER;) {
		uintptr_t limit = (uintptr_t)&message - NATIVE_STACK;
		memcpy(state + NATIVE_LIMIT, &limit, sizeof limit);
		memcpy(state + HANDLERS, handlers, sizeof handlers);
		send_message(RETURN, ((function *)(image + load.second))(state, message.first), 0);
	}
	alarm(0);
	munmap(image, load.first);
}

int main(int count, char **arguments)
{
	/* The signal may be for a stack that has overflowed. */
	static char signal_stack[1 << 16];
	sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL);
	static const int signals[] = {SIGABRT, SIGALRM, SIGBUS, SIGILL, SIGSEGV, SIGTRAP};
	for (size_t index = 0; index < sizeof signals / sizeof *signals; index++)
		sigaction(signals[index], &(struct sigaction){.sa_handler = report_signal, .sa_flags = SA_ONSTACK}, NULL);

	state = map(STATE_SIZE, MAP_SHARED, open(arguments[count - 1], O_RDWR));
	send_message(RETURN, 0, 0);
	for (;;)
		serve_program();
}
