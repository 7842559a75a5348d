/* The guest's only door: many channels over one serial port. guest.py is its other side.
 *
 * A frame is a kind, a channel, a length of two bytes, and that many bytes. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

enum kind { ADAPTER = 'A', CLOSED = 'C', DATA = 'D', BUS_OPENED = 'O', READY = 'R', EXECUTE = 'X' };
enum { HEAD = 4, CHANNELS = 256, FIRST_OF_GUEST = 128, PORT = CHANNELS, BUS, WATCHED };

static struct pollfd watched[WATCHED];
static unsigned char from_host[HEAD + 65536], to_host[HEAD + 16384];

static void read_port(unsigned char *bytes, size_t count) {
    for (ssize_t done; count; bytes += done, count -= done)
        if ((done = read(watched[PORT].fd, bytes, count)) <= 0) exit(1);
}

static void write_all(int descriptor, const unsigned char *bytes, size_t count) {
    for (ssize_t done; count; bytes += done, count -= done)
        if ((done = write(descriptor, bytes, count)) <= 0) return;
}

static void tell(enum kind kind, int channel, size_t count) {
    to_host[0] = kind, to_host[1] = channel, to_host[2] = count, to_host[3] = count >> 8;
    write_all(watched[PORT].fd, to_host, HEAD + count);
}

static void close_channel(int channel) {
    close(watched[channel].fd);
    watched[channel].fd = -1;
}

static int new_adapter(void) {
    int adapter = open("/dev/vhci", O_RDWR | O_CLOEXEC);
    write(adapter, "\xff\0", 2);
    return adapter;
}

static int output_of(const char *command) {
    int ends[2];
    pipe2(ends, O_CLOEXEC);
    if (!fork()) {
        signal(SIGCHLD, SIG_DFL), signal(SIGPIPE, SIG_DFL);
        dup2(ends[1], STDOUT_FILENO), dup2(ends[1], STDERR_FILENO);
        execl("/bin/sh", "sh", "-c", command, NULL);
        _exit(127);
    }
    close(ends[1]);
    return ends[0];
}

static void obey_host(void) {
    read_port(from_host, HEAD);
    int channel = from_host[1], count = from_host[2] | from_host[3] << 8;
    read_port(from_host + HEAD, count);
    from_host[HEAD + count] = 0;
    switch (from_host[0]) {
    case DATA: write_all(watched[channel].fd, from_host + HEAD, count); break;
    case CLOSED: close_channel(channel); break;
    case ADAPTER: watched[channel].fd = new_adapter(); break;
    case EXECUTE: watched[channel].fd = output_of((char *)from_host + HEAD); break;
    }
}

static void pass_on(int channel) {
    ssize_t count = read(watched[channel].fd, to_host + HEAD, sizeof to_host - HEAD);
    if (count <= 0) close_channel(channel);
    tell(count > 0 ? DATA : CLOSED, channel, count > 0 ? count : 0);
}

/* Channels are given out in turn, so that a late frame for a closed one reaches no other. */
static void accept_on_bus(void) {
    static int channel = FIRST_OF_GUEST;
    do channel = channel + 1 < CHANNELS ? channel + 1 : FIRST_OF_GUEST;
    while (watched[channel].fd >= 0);
    watched[channel].fd = accept4(watched[BUS].fd, NULL, NULL, SOCK_CLOEXEC);
    tell(BUS_OPENED, channel, 0);
}

int main(int count, char **arguments) {
    struct sockaddr_un bus = {AF_UNIX, "/run/dbus/system_bus_socket"};
    signal(SIGCHLD, SIG_IGN), signal(SIGPIPE, SIG_IGN);
    for (int place = 0; place < WATCHED; place++) watched[place] = (struct pollfd){-1, POLLIN};
    watched[PORT].fd = open(arguments[1], O_RDWR | O_CLOEXEC);
    watched[BUS].fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (bind(watched[BUS].fd, (struct sockaddr *)&bus, sizeof bus) || listen(watched[BUS].fd, 8)) return 1;
    tell(READY, 0, 0);
    while (poll(watched, WATCHED, -1) >= 0) {
        for (int channel = 0; channel < CHANNELS; channel++)
            if (watched[channel].revents) pass_on(channel);
        if (watched[BUS].revents) accept_on_bus();
        if (watched[PORT].revents) obey_host();
    }
    return 1;
}
