/* Preloaded, it fails the closing of each written file, as a network file system over its quota does. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int close(int file) {
    struct stat status;
    int is_written = fstat(file, &status) == 0 && S_ISREG(status.st_mode) &&
                     (fcntl(file, F_GETFL) & O_ACCMODE) != O_RDONLY;
    int outcome = syscall(SYS_close, file);
    return is_written ? (errno = EDQUOT, -1) : outcome;
}
