/* The scan of a PID closed round a LEADLAG, written by hand as a peer for scan.py.
 *
 * It has the blocks' equations, and makes the checks that they make on a scan in AUTO: quality, extended range,
 * filter, alarms, tracking, transfer, limits, rate limit, feedforward, gain option, external reset and windup.
 * What those checks lead to is left out (it aborts), and so are cascades, wiring tables and the other parameters.
 */
#include <math.h>
#include <stdlib.h>

typedef struct { char status, quality, manual, watching; double pv, automatic, last, low, high, filter; } Measured;
typedef struct {
    Measured m;
    char automatic, reverse, initman, transfer, ramping, linear, series, slewing, blocked, arwop, arwnet, notctl;
    int source;
    double eu_low, eu_high, sp, sp_low, sp_high, target, op, op_low, op_high, rate, track;
    double ff, kff, bff, bias, rfb, k, t1, t2, ratio, p, i, d, total, last_sp, last_pv;
} Pid;
typedef struct { Measured m; int source; double c, d, shift, track, first, second, keep1, keep2, coupling, lead; } Lag;

static Pid *pids;
static Lag *lags;
static int count;

static inline double clamp(double x, double low, double high) { return x > high ? high : x < low ? low : x; }

static inline void measure(Measured *m, double value, char quality) {
    if (!isfinite(value) || value < m->low || value > m->high || m->filter > 0 || m->manual || m->watching) abort();
    m->pv = m->automatic = m->last = value;
    m->status = quality;
}

void setup(int loops, double dt) {
    free(pids), free(lags);
    pids = calloc(count = loops, sizeof(Pid)), lags = calloc(loops, sizeof(Lag));
    for (int n = 0; n < loops; n++) {
        pids[n] = (Pid){.m = {.low = -6.9, .high = 106.9}, .automatic = 1, .reverse = 1, .linear = 1, .source = n,
                        .eu_high = 100, .sp = 60, .sp_high = 100, .op = 40, .op_high = 100, .rate = NAN, .kff = 1,
                        .rfb = NAN, .k = 2, .t1 = 5, .t2 = 5 / 60., .ratio = 16, .total = 40, .last_sp = 60, .last_pv = 40};
        lags[n] = (Lag){.m = {.pv = 40, .low = NAN, .high = NAN}, .source = n, .c = 1, .first = 40, .second = 40,
                        .keep2 = exp(-dt / 5)};
    }
}

void scan(double dt) {
    for (Pid *c = pids; c < pids + count; c++) {
        measure(&c->m, lags[c->source].m.pv, lags[c->source].m.status);
        if (!c->automatic || c->initman || c->transfer || c->ramping || c->track != 0 || !c->linear || c->series) abort();
        c->target = c->sp = clamp(c->sp, c->sp_low, c->sp_high);
        double bias = c->kff * c->ff + c->bff, scale = (c->reverse ? 100 : -100) / (c->eu_high - c->eu_low);
        if (!isfinite(bias) || isfinite(c->rfb)) abort();
        c->bias = bias;
        double sp = (c->sp - c->eu_low) * scale, pv = (c->m.pv - c->eu_low) * scale;
        double low = c->op_low - bias, high = c->op_high - bias, lag = c->t2 / c->ratio;
        double d = c->t2 > 0 ? (lag * c->d + c->k * c->t2 * (c->last_pv - pv)) / (lag + dt) : 0;
        c->p = c->k * (sp - pv);
        double total = c->total + c->p - c->k * (c->last_sp - c->last_pv) + d - c->d;
        c->d = d, c->last_sp = sp, c->last_pv = pv;
        if (c->t1 > 0) {
            double step = c->p * dt / c->t1, beyond = c->p + d;
            char stop = c->slewing | c->blocked;
            if (step > 0 && !(stop & 1) && total < high) total = clamp(total + step, total, high);
            else if (step < 0 && !(stop & 2) && total > low) total = clamp(total + step, low, total);
            total = clamp(total, low + (beyond < 0 ? beyond : 0), high + (beyond > 0 ? beyond : 0));
        }
        c->total = total, c->i = total - c->p - d;
        if (!isfinite(total)) abort();
        double wanted = clamp(total + bias, c->op_low, c->op_high);
        c->op = clamp(wanted, c->op - c->rate * dt, c->op + c->rate * dt);
        c->slewing = (wanted > c->op) | (wanted < c->op) << 1;
        c->arwop = c->slewing | c->blocked | (c->op >= c->op_high) | (c->op <= c->op_low) << 1;
        c->arwnet = c->arwop | (c->sp >= c->sp_high) | (c->sp <= c->sp_low) << 1;
        c->notctl = 0;
    }
    for (Lag *y = lags; y < lags + count; y++) {
        double u = pids[y->source].op;
        if (!isfinite(u) || y->track != 0) abort();
        y->second = u + y->keep2 * (y->second - u) + y->coupling * (y->first - u);
        y->first = u + y->keep1 * (y->first - u);
        measure(&y->m, y->c * (y->second + y->lead * (y->first - y->second)) + y->d + y->shift, 0);
    }
}

double first_op(void) { return pids[0].op; }
