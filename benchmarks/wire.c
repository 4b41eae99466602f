/* I2C buses of MPQ3326A for LD_PRELOAD: the kernel's ioctl calls, with each transfer taking its time on the wire.
 *
 * A bus is a plain file that holds a Bus, so that wire.py can inject faults and read the log from another process.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <linux/i2c-dev.h>
#include <linux/i2c.h>
#include <stdarg.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_ADDRESS = 0x30, CHIPS = 10, LEVELS = 0x0A, REGISTERS = 64, LOG_LENGTH = 1 << 20, DESCRIPTORS = 1024 };

typedef struct { /* a change of one channel's light, mirrored in wire.py */
    int64_t time_ns;
    int16_t chip, channel, duty, current;
} Change;

typedef struct { /* mirrored in wire.py */
    int64_t clock_hz, changes, level_bytes, paired_writes;
    int32_t refuses_mixed_addresses, watched_channels;
    int32_t open[CHIPS], brown_out[CHIPS]; /* a mask of channels; a request, taken at the chip's next transfer */
    uint8_t reg[CHIPS][REGISTERS];
    int16_t duty[CHIPS][16], shown[CHIPS][16][2];
    Change log[LOG_LENGTH];
} Bus;

static struct { Bus *bus; int address; } files[DESCRIPTORS];

static int64_t now_ns(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void log_changes(Bus *bus, int chip, int64_t time_ns) {
    uint8_t *reg = bus->reg[chip];
    int enabled = reg[1] & 1 ? reg[4] << 8 | reg[5] : 0;
    for (int at = 0; at < 16; at++) {
        int16_t duty = enabled >> at & 1 ? bus->duty[chip][at] : 0, current = duty ? reg[LEVELS + 3 * at] : 0;
        int16_t *shown = bus->shown[chip][at];
        if ((duty != shown[0] || current != shown[1]) && bus->watched_channels >> at & 1) {
            bus->log[bus->changes % LOG_LENGTH] = (Change){time_ns, chip, at + 1, duty, current};
            __atomic_add_fetch(&bus->changes, 1, __ATOMIC_RELEASE);
        }
        shown[0] = duty, shown[1] = current;
    }
}

static void power_on(Bus *bus, int chip) {
    static const uint8_t setup[LEVELS] = {0x01, 0x00, 0x01, 0x6A, 0xFF, 0xFF}, full_light[] = {0x3F, 0x0F, 0xFF};
    memcpy(bus->reg[chip], setup, LEVELS);
    for (int at = 0; at < 16; at++) memcpy(bus->reg[chip] + LEVELS + 3 * at, full_light, 3), bus->duty[chip][at] = 4095;
    memset(bus->shown[chip], 0, sizeof bus->shown[chip]);
}

/* Registers 06h and 07h: an open channel is flagged while it is driven, until the flag is read. */
static void flag_open_channels(Bus *bus, int chip) {
    for (int at = 0; bus->open[chip] && at < 16; at++)
        if (bus->open[chip] >> at & 1 && bus->shown[chip][at][0]) bus->reg[chip][7 - at / 8] |= 1 << at % 8;
}

static uint8_t load(Bus *bus, int chip, int at) {
    uint8_t value = bus->reg[chip][at];
    if (at == 6 || at == 7) bus->reg[chip][at] = 0;
    return value;
}

static int transfer(Bus *bus, struct i2c_msg *messages, int count) {
    int64_t start_ns = now_ns(), clocks = 1; /* the stop */
    int at = 0, error = 0;
    for (struct i2c_msg *message = messages; message < messages + count; message++) {
        int chip = message->addr - FIRST_ADDRESS, reading = message->flags & I2C_M_RD;
        if (bus->refuses_mixed_addresses && messages[count - 1].addr != messages->addr) return errno = EINVAL, -1;
        clocks += 10; /* a start and the address */
        if (chip < 0 || chip >= CHIPS) {
            error = ENXIO;
            break;
        }
        clocks += 9 * message->len;
        uint8_t *reg = bus->reg[chip];
        if (message == messages || message[-1].addr != message->addr) { /* no chip resets within one transfer */
            if (__atomic_exchange_n(&bus->brown_out[chip], 0, __ATOMIC_ACQ_REL)) power_on(bus, chip);
            flag_open_channels(bus, chip);
        }
        if (!reading && message->len) at = message->buf[0];
        if (!reading && at >= LEVELS) bus->level_bytes += message->len > 1 ? message->len + 1 : 0;
        for (int i = !reading; i < message->len && at < REGISTERS; i++, at++) {
            if (reading) {
                message->buf[i] = load(bus, chip, at);
            } else {
                reg[at] = message->buf[i];
                if (at >= LEVELS && (at - LEVELS) % 3 == 2) bus->duty[chip][(at - LEVELS) / 3] = reg[at] << 4 | reg[at - 1];
            }
        }
        if (!reading) log_changes(bus, chip, start_ns + clocks * 1000000000 / bus->clock_hz);
    }
    bus->paired_writes += messages[count - 1].addr != messages->addr;
    /* An adapter's interrupt is not late on purpose, as a timer may be. */
    static __thread int slack_is_set;
    if (!slack_is_set++) prctl(PR_SET_TIMERSLACK, 1);
    int64_t end_ns = start_ns + clocks * 1000000000 / bus->clock_hz;
    struct timespec end = {end_ns / 1000000000, end_ns % 1000000000};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &end, NULL) == EINTR) {}
    return error ? (errno = error, -1) : count;
}

static int smbus_byte(Bus *bus, int address, struct i2c_smbus_ioctl_data *call) {
    if (call->size != I2C_SMBUS_BYTE_DATA) return errno = EOPNOTSUPP, -1;
    int reading = call->read_write == I2C_SMBUS_READ;
    uint8_t sent[] = {call->command, call->data->byte};
    struct i2c_msg messages[] = {{address, 0, 2 - reading, sent}, {address, I2C_M_RD, 1, &call->data->byte}};
    return transfer(bus, messages, 1 + reading) < 0 ? -1 : 0;
}

int ioctl(int fd, unsigned long request, ...) {
    va_list rest;
    va_start(rest, request);
    void *argument = va_arg(rest, void *);
    va_end(rest);
    if (request >> 8 != I2C_SLAVE >> 8 || fd < 0 || fd >= DESCRIPTORS) return syscall(SYS_ioctl, fd, request, argument);
    struct i2c_rdwr_ioctl_data *call = argument;
    switch (request) {
    case I2C_FUNCS: /* the first call after opening */
        files[fd].bus = mmap(NULL, sizeof(Bus), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
        *(unsigned long *)argument = I2C_FUNC_I2C | I2C_FUNC_SMBUS_BYTE_DATA;
        return files[fd].bus == MAP_FAILED ? -1 : 0;
    case I2C_SLAVE: files[fd].address = (int)(intptr_t)argument; return 0;
    case I2C_RDWR: return transfer(files[fd].bus, call->msgs, call->nmsgs);
    case I2C_SMBUS: return smbus_byte(files[fd].bus, files[fd].address, argument);
    default: return errno = ENOTTY, -1;
    }
}
