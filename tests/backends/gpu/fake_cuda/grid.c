// Runs a translated kernel over its grid: one block after another, and each thread from one barrier to the next.

#include <stdlib.h>
#include <string.h>

enum { MAX_THREADS = 1024, SHARED_BYTES = 1 << 17, RUBBISH = 0x5b };

static Thread block[MAX_THREADS];
static u8 shared[SHARED_BYTES] __attribute__((aligned(16)));

// Whether each thread that this one waits for has come to the same kind of barrier, or has ended.
static int may_go_on(u32 index, u32 threads) {
    u32 awaited = block[index].awaited, first = awaited == WHOLE_BLOCK ? 0 : index & ~31;
    for (u32 other = first; other < threads && (awaited == WHOLE_BLOCK || other < first + 32); other++)
        if (awaited == WHOLE_BLOCK || awaited >> (other - first) & 1)
            if (block[other].resume && block[other].awaited != awaited) return 0;
    return 1;
}

// Takes the threads that wait at barriers to their ends.
static void finish_block(void (*kernel)(Thread*), u32 threads) {
    for (;;) {
        u32 ready[MAX_THREADS], count = 0, waiting = 0;
        int whole_block = -1;  // the same answer for all who ask
        for (u32 index = 0; index < threads; index++) {
            if (!block[index].resume) continue;
            waiting++;
            if (block[index].awaited == WHOLE_BLOCK && whole_block < 0) whole_block = may_go_on(index, threads);
            if (block[index].awaited == WHOLE_BLOCK ? whole_block : may_go_on(index, threads)) ready[count++] = index;
        }
        if (!waiting) return;
        if (!count) abort();  // a deadlock
        for (u32 next = 0; next < count; next++) kernel(&block[ready[next]]);
    }
}

void run_grid(void (*kernel)(Thread*), int registers, u32 blocks, u32 threads, u8** arguments) {
    Register* file = malloc(sizeof(Register) * registers * threads);
    memset(shared, RUBBISH, SHARED_BYTES);
    for (u32 ctaid = 0; ctaid < blocks; ctaid++) {
        u32 waiting = 0;  // a thread that has ended leaves its registers to the next
        for (u32 tid = 0; tid < threads; tid++) {
            block[tid] = (Thread){tid, threads, ctaid, blocks, file + waiting * registers, arguments, shared};
            kernel(&block[tid]);
            waiting += block[tid].resume != 0;
        }
        if (waiting) finish_block(kernel, threads);
    }
    free(file);
}
