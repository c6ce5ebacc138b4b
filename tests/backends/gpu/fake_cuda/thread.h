// What a translated kernel knows of the thread that runs it. Types have their names in PTX.

typedef unsigned char u8, pred;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef unsigned __int128 u128;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long long s64;
typedef __int128 s128;
typedef float f32;
typedef double f64;

typedef union {
    u8 u8, pred; u16 u16; u32 u32; u64 u64;
    s8 s8; s16 s16; s32 s32; s64 s64;
    f32 f32; f64 f64;
} Register;

typedef struct {
    u32 tid, ntid, ctaid, nctaid;
    Register* registers;
    u8** arguments;
    u8* shared;
    void* resume;  // where the thread goes on after a barrier; null once it has ended
    u32 awaited;   // the lanes of its warp that it waits for there, or WHOLE_BLOCK
    u32 offered;   // its value in a shuffle or a vote
} Thread;

enum { WHOLE_BLOCK = 0 };

// A barrier returns from the kernel, which the next call enters at the same place.
#define WAIT_FOR(lanes) { __label__ here; thread->awaited = lanes; thread->resume = &&here; return; here:; }
#define RESUME { void* place = thread->resume; thread->resume = 0; if (place) goto *place; }
#define LANE (thread->tid & 31)

// Single-precision numbers that are too small to be normal become zero.
static inline f32 flush(f32 x) { return __builtin_fabsf(x) < 0x1p-126f ? __builtin_copysignf(0, x) : x; }

// From <fenv.h>, which takes longer to read than most kernels do.
int fesetround(int);
#ifdef __aarch64__
enum { ROUND_rn = 0, ROUND_rp = 0x400000, ROUND_rm = 0x800000, ROUND_rz = 0xc00000 };
#else
enum { ROUND_rn = 0, ROUND_rm = 0x400, ROUND_rp = 0x800, ROUND_rz = 0xc00 };
#endif
