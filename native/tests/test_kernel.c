/* test_kernel MAP TRIP: the kernel's promises, through its one header.
 * The trip is on the map, and has a GPS reading before each scan: the truth. */
#include <math.h>
#include <string.h>

#include "trip.h"

enum { MAX_SCANS = 200, BUFFER_SIZE = 300000, GUARD = 64, HOUR_MS = 3600000 };

typedef struct {
    int64_t time_ms;
    const spotfix_cell *cells;
    size_t count;
    spotfix_position truth;
} scan;

static blob map_file;
static spotfix_map map;
static trip drive;
static scan scans[MAX_SCANS];
static size_t scan_count;
static spotfix_config config; /* of the method under test */
static void *buffers[2];

/* A cold tracker in one of two buffers, of exactly the size asked for and full of rubbish. */
static spotfix_tracker *start(int which)
{
    spotfix_tracker *tracker;
    size_t size = spotfix_tracker_size(&map, &config);
    free(buffers[which]);
    buffers[which] = memset(malloc(size), which ? 0xFF : 0x5A, size);
    CHECK(spotfix_tracker_init(&tracker, &map, &config, buffers[which], size) == SPOTFIX_OK);
    return tracker;
}

static spotfix_fix hear(spotfix_tracker *tracker, int64_t time_ms, const spotfix_cell *cells,
                        size_t count)
{
    spotfix_fix fix;
    CHECK(spotfix_scan(tracker, time_ms, cells, count, &fix) == SPOTFIX_OK);
    if (fix.source == SPOTFIX_SOURCE_NONE) CHECK(*spotfix_reason_text(fix.reason));
    else CHECK(fix.position.accuracy_m > 0 && isfinite(fix.position.accuracy_m));
    return fix;
}

/* Feeds the scans from `first` to before `end`, and returns the last fix. */
static spotfix_fix follow(spotfix_tracker *tracker, size_t first, size_t end)
{
    for (; first + 1 < end; first++)
        hear(tracker, scans[first].time_ms, scans[first].cells, scans[first].count);
    return hear(tracker, scans[first].time_ms, scans[first].cells, scans[first].count);
}

static double error_m(spotfix_fix fix, spotfix_position truth)
{
    double shrink = cos(truth.lat_e7 * 1.74533e-9);
    return 0.0111195 * hypot(fix.position.lat_e7 - truth.lat_e7,
                             (fix.position.lon_e7 - truth.lon_e7) * shrink);
}

static int holds(spotfix_fix fix, spotfix_position truth)
{
    return fix.source && error_m(fix, truth) <= (double)fix.position.accuracy_m;
}

static int same(spotfix_fix a, spotfix_fix b) { return !memcmp(&a, &b, sizeof a); }

static void a_cut_or_changed_map_is_refused(void)
{
    spotfix_map damaged;
    for (size_t at = 0; at < map_file.size; at += at < 160 ? 1 : map_file.size / 50) {
        uint8_t *cut = memcpy(malloc(at + 1), map_file.bytes, at + 1);
        if (at + 1 < map_file.size)
            CHECK(spotfix_map_open(&damaged, cut, at + 1) ==
                  (at + 1 < 8 ? SPOTFIX_ERR_NOT_A_MAP : SPOTFIX_ERR_SIZE));
        free(cut);
        map_file.bytes[at] ^= 0x10;
        int error = spotfix_map_open(&damaged, map_file.bytes, map_file.size);
        map_file.bytes[at] ^= 0x10;
        CHECK(at < 24 ? error < 0 : error == SPOTFIX_ERR_CHECKSUM);
        CHECK(spotfix_tracker_size(&damaged, &config) == 0);
    }
}

static void bad_arguments_are_refused(void)
{
    spotfix_tracker *tracker = start(0), *other;
    spotfix_map unused;
    spotfix_fix fix;
    spotfix_position past_the_pole = {900000001, 0, -1, -1, -1};
    spotfix_event unknown = {0};
    spotfix_config wrong[3] = {{0}};
    unknown.kind = SPOTFIX_EVENT_STEP_TURN + 1;
    wrong[0].method = 4;
    wrong[1].memory_bytes = SPOTFIX_MIN_MEMORY - 1;
    wrong[2].particles = 31;
    for (int i = 0; i < 3; i++)
        CHECK(spotfix_tracker_init(&other, &map, &wrong[i], buffers[0], BUFFER_SIZE) ==
              SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_map_open(NULL, map_file.bytes, map_file.size) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_map_open(&unused, NULL, 100) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_tracker_init(&other, &map, &config, NULL, BUFFER_SIZE) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_scan(NULL, 0, NULL, 0, &fix) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_scan(tracker, 0, NULL, 1, &fix) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_scan(tracker, 0, NULL, 0, NULL) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_gps(tracker, 0, &past_the_pole) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_step(tracker, 0, NAN, 0) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_step(tracker, 0, 1, INFINITY) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_step_distance(tracker, 0, NAN) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_step_turn(tracker, 0, 1, NAN) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_save(tracker, NULL) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_resume(tracker, NULL) == SPOTFIX_ERR_ARGUMENT);
    CHECK(spotfix_locate(tracker, &unknown, 1, NULL, &fix) == SPOTFIX_ERR_ARGUMENT);
    /* None of that has touched the tracker. */
    CHECK(same(follow(tracker, 0, 20), follow(start(1), 0, 20)));
}

static void every_code_has_its_text(void)
{
    for (int error = SPOTFIX_ERR_MEMORY; error <= SPOTFIX_OK; error++)
        CHECK(strcmp(spotfix_error_text(error), spotfix_error_text(1)));
    for (int reason = SPOTFIX_REASON_NO_SCAN; reason <= SPOTFIX_REASON_NOT_DBM; reason++)
        CHECK(*spotfix_reason_text(reason));
    CHECK(!*spotfix_reason_text(SPOTFIX_REASON_NONE) && !*spotfix_reason_text(-1));
}

static void a_trip_is_followed(void)
{
    static const double usual_m[] = {60, 400, 200, 200}; /* by method; the town is 800 m across */
    spotfix_tracker *tracker = start(0);
    size_t near = 0, held = 0;
    for (size_t i = 0; i < scan_count; i++) {
        spotfix_fix fix = follow(tracker, i, i + 1);
        near += fix.source && error_m(fix, scans[i].truth) < usual_m[config.method];
        held += (size_t)holds(fix, scans[i].truth);
    }
    CHECK(2 * near > scan_count && 5 * held > 4 * scan_count);
}

static void a_map_opens_at_any_address_in_a_larger_partition(void)
{
    spotfix_fix expected = follow(start(0), 0, 20);
    uint8_t *flash = memset(malloc(map_file.size + 100), 0xFF, map_file.size + 100);
    memcpy(flash + 1, map_file.bytes, map_file.size);
    CHECK(spotfix_map_open(&map, flash + 1, map_file.size + 99) == SPOTFIX_OK);
    CHECK(same(follow(start(0), 0, 20), expected));
    CHECK(!memcmp(flash + 1, map_file.bytes, map_file.size));
    CHECK(spotfix_map_open(&map, map_file.bytes, map_file.size) == SPOTFIX_OK);
    free(flash);
}

static void a_tracker_stays_in_its_buffer_at_any_alignment(void)
{
    static uint8_t room[BUFFER_SIZE];
    spotfix_fix expected = follow(start(0), 0, 8);
    size_t size = spotfix_tracker_size(&map, &config);
    for (size_t first = GUARD; first <= GUARD + 32; first++) {
        spotfix_tracker *tracker;
        memset(room, 0xA5, first + size + GUARD);
        CHECK(spotfix_tracker_init(&tracker, &map, &config, room + first, size - 1) ==
              SPOTFIX_ERR_MEMORY);
        CHECK(spotfix_tracker_init(&tracker, &map, &config, room + first, size) == SPOTFIX_OK);
        CHECK(same(follow(tracker, 0, 8), expected));
        for (size_t i = 0; i < GUARD; i++)
            CHECK(room[first - 1 - i] == 0xA5 && room[first + size + i] == 0xA5);
    }
}

static void memory_is_within_what_was_allowed(void)
{
    for (uint32_t bytes = SPOTFIX_MIN_MEMORY; bytes < 70000; bytes += 7777) {
        config.memory_bytes = bytes;
        CHECK(spotfix_tracker_size(&map, &config) <= config.memory_bytes);
        CHECK(follow(start(0), 0, 10).source);
    }
    config.memory_bytes = 0;
    CHECK(spotfix_tracker_size(&map, &config) <= (config.method == SPOTFIX_HMM ? 262144 : 32768));
}

static void trackers_share_nothing_and_looking_ahead_changes_nothing(void)
{
    spotfix_tracker *plain = start(0), *asked = start(1);
    spotfix_fix now, later;
    CHECK(!spotfix_fix_at(asked, 0, &now) && now.reason == SPOTFIX_REASON_NO_SCAN && !now.source);
    for (size_t i = 0; i < 40; i++) {
        CHECK(same(follow(plain, i, i + 1), follow(asked, i, i + 1)));
        CHECK(!spotfix_fix_at(asked, scans[i].time_ms, &now));
        CHECK(!spotfix_fix_at(asked, scans[i].time_ms + 5000, &later));
        CHECK(later.position.accuracy_m > now.position.accuracy_m);
    }
    CHECK(!spotfix_fix_at(asked, scans[40].time_ms + HOUR_MS, &later));
    CHECK(later.source == SPOTFIX_SOURCE_NONE && later.reason == SPOTFIX_REASON_STALE);
}

static void one_call_equals_many(void)
{
    spotfix_fix *fixes = malloc(drive.scan_count * sizeof *fixes), *next = fixes, fix;
    CHECK(!spotfix_locate(start(0), drive.events, drive.event_count, drive.cells, fixes));
    spotfix_tracker *tracker = start(1);
    const spotfix_cell *cells = drive.cells;
    for (const spotfix_event *e = drive.events; e < drive.events + drive.event_count; e++) {
        if (e->kind == SPOTFIX_EVENT_GPS) CHECK(!spotfix_gps(tracker, e->time_ms, &e->gps));
        if (e->kind == SPOTFIX_EVENT_STEP)
            CHECK(!spotfix_step(tracker, e->time_ms, e->distance_m, e->heading_deg));
        if (e->kind != SPOTFIX_EVENT_SCAN) continue;
        fix = hear(tracker, e->time_ms, cells, e->cell_count);
        cells += e->cell_count;
        CHECK(same(fix, *next++));
    }
    free(fixes);
}

static void nothing_known_gives_no_fix_and_a_reason(void)
{
    spotfix_cell stranger = SPOTFIX_CELL_UNKNOWN;
    stranger.cell = 0xABCDEF123456;
    stranger.dbm = -70;
    stranger.serving = 1;
    spotfix_fix fix = hear(start(0), 0, NULL, 0);
    CHECK(fix.source == SPOTFIX_SOURCE_NONE && fix.reason == SPOTFIX_REASON_NOTHING_HEARD);
    fix = hear(start(0), 0, &stranger, 1);
    CHECK(fix.source == SPOTFIX_SOURCE_NONE && fix.reason == SPOTFIX_REASON_UNKNOWN_CELLS);
}

static void the_track_is_found_again_after_a_jump_in_time(void)
{
    static const int64_t jumps_ms[] = {HOUR_MS, -HOUR_MS, INT64_MAX / 2, INT64_MIN / 2};
    for (size_t j = 0; j < sizeof jumps_ms / sizeof *jumps_ms; j++) {
        spotfix_tracker *tracker = start(0);
        int held = 0;
        follow(tracker, 0, 10);
        for (size_t i = 100; i < 120; i++)
            held += holds(hear(tracker, scans[i].time_ms + jumps_ms[j], scans[i].cells,
                               scans[i].count), scans[i].truth);
        CHECK(held > 10);
    }
}

static void a_long_scan_keeps_its_serving_and_strongest_cells(void)
{
    static const spotfix_cell unknown = SPOTFIX_CELL_UNKNOWN;
    spotfix_cell cells[100];
    const scan *first = &scans[0];
    for (size_t i = 0; i < 100; i++) {
        cells[i] = unknown;
        cells[i].cell = 0xABCDEF000000 + i;
        cells[i].dbm = -150;
    }
    memcpy(cells + 100 - first->count, first->cells, first->count * sizeof *cells);
    spotfix_fix expected = hear(start(0), 0, cells + 100 - SPOTFIX_MAX_CELLS, SPOTFIX_MAX_CELLS);
    CHECK(expected.source && same(hear(start(1), 0, cells, 100), expected));
}

static void good_gps_passes_through_and_far_gps_does_not(void)
{
    spotfix_tracker *tracker = start(0);
    spotfix_position far = scans[10].truth;
    for (size_t i = 0; i < 10; i++) {
        CHECK(!spotfix_gps(tracker, scans[i].time_ms, &scans[i].truth));
        spotfix_fix fix = follow(tracker, i, i + 1);
        CHECK(fix.source == SPOTFIX_SOURCE_GPS && error_m(fix, scans[i].truth) == 0);
    }
    far.lat_e7 -= 10000000;
    CHECK(!spotfix_gps(tracker, scans[10].time_ms, &far));
    spotfix_fix fix = follow(tracker, 10, 11);
    CHECK(fix.reason == SPOTFIX_REASON_GPS_FAR && error_m(fix, scans[10].truth) < 1000);
}

static void a_belief_adds_up_and_keeps_to_its_room(void)
{
    spotfix_tracker *tracker = start(0);
    follow(tracker, 0, 10);
    size_t count = spotfix_belief(tracker, NULL, NULL, 0);
    CHECK((count > 0) == (config.method == SPOTFIX_BAYES || config.method == SPOTFIX_HMM));
    if (!count) return;
    uint32_t *spots = calloc(count, sizeof *spots);
    float *probabilities = calloc(count, sizeof *probabilities), total = 0;
    CHECK(spotfix_belief(tracker, spots, probabilities, count - 1) == count);
    CHECK(spots[count - 1] == 0 && probabilities[count - 1] == 0);
    CHECK(spotfix_belief(tracker, spots, probabilities, count) == count);
    for (size_t i = 0; i < count; i++) total += probabilities[i];
    /* `bayes` gives only its best few candidates. */
    CHECK(total < 1.001f && total > (config.method == SPOTFIX_HMM ? 0.999f : 0.0f));
    free(spots);
    free(probabilities);
}

static void each_kind_of_step_is_the_same_as_an_event(void)
{
    spotfix_tracker *called = start(0), *fed = start(1);
    for (size_t i = 0; i < 40; i++) {
        spotfix_event step = {0};
        step.time_ms = scans[i].time_ms;
        step.kind = i < 20 ? SPOTFIX_EVENT_STEP_DISTANCE : SPOTFIX_EVENT_STEP_TURN;
        step.distance_m = 8;
        step.heading_deg = -1.5f;
        CHECK(!spotfix_locate(fed, &step, 1, NULL, NULL));
        if (i < 20) CHECK(!spotfix_step_distance(called, step.time_ms, 8));
        else CHECK(!spotfix_step_turn(called, step.time_ms, 8, -1.5f));
        CHECK(same(follow(called, i, i + 1), follow(fed, i, i + 1)));
    }
    CHECK(!same(follow(called, 40, 41), follow(start(1), 0, 41)));
}

static void a_snapshot_starts_another_tracker_warm(void)
{
    spotfix_tracker *first = start(0), *second = start(1);
    spotfix_snapshot snapshot;
    CHECK(!spotfix_save(first, &snapshot) && snapshot.position.accuracy_m < 0);
    spotfix_fix last = follow(first, 0, 60);
    CHECK(!spotfix_save(first, &snapshot) && error_m(last, snapshot.position) < 50);
    CHECK(!spotfix_resume(second, &snapshot));
    CHECK(error_m(hear(second, 0, NULL, 0), snapshot.position) < 50);

    snapshot.step_scale = NAN;
    CHECK(spotfix_resume(start(1), &snapshot) == SPOTFIX_ERR_ARGUMENT);
}

static void collect_scans(void)
{
    const spotfix_cell *cells = drive.cells;
    for (size_t i = 0; i < drive.event_count && scan_count < MAX_SCANS; i++) {
        const spotfix_event *event = &drive.events[i];
        if (event->kind == SPOTFIX_EVENT_GPS) scans[scan_count].truth = event->gps;
        if (event->kind != SPOTFIX_EVENT_SCAN) continue;
        scans[scan_count].time_ms = event->time_ms;
        scans[scan_count].cells = cells;
        scans[scan_count++].count = event->cell_count;
        cells += event->cell_count;
    }
    CHECK(scan_count == MAX_SCANS);
}

#define RUN(test) (printf("%s, method %d\n", #test, (int)config.method), test())

int main(int argc, char **argv)
{
    CHECK(argc == 3);
    blob trip_file = read_file(argv[2]);
    map_file = read_file(argv[1]);
    drive = trip_in(trip_file);
    collect_scans();
    CHECK(spotfix_map_open(&map, map_file.bytes, map_file.size) == SPOTFIX_OK);

    RUN(a_cut_or_changed_map_is_refused);
    RUN(every_code_has_its_text);
    RUN(each_kind_of_step_is_the_same_as_an_event);
    RUN(a_snapshot_starts_another_tracker_warm);
    for (config.method = SPOTFIX_FUSED; config.method <= SPOTFIX_HMM; config.method++) {
        RUN(bad_arguments_are_refused);
        RUN(a_trip_is_followed);
        RUN(a_map_opens_at_any_address_in_a_larger_partition);
        RUN(a_tracker_stays_in_its_buffer_at_any_alignment);
        RUN(memory_is_within_what_was_allowed);
        RUN(trackers_share_nothing_and_looking_ahead_changes_nothing);
        RUN(one_call_equals_many);
        RUN(nothing_known_gives_no_fix_and_a_reason);
        RUN(the_track_is_found_again_after_a_jump_in_time);
        RUN(a_long_scan_keeps_its_serving_and_strongest_cells);
        RUN(good_gps_passes_through_and_far_gps_does_not);
        RUN(a_belief_adds_up_and_keeps_to_its_room);
    }
    free(trip_file.bytes);
    puts("all passed");
    return 0;
}
