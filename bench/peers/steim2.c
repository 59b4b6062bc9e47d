/* libmseed 3 decodes day.mseed, as "records" or "joined", and prints the number of samples and a hash of them. */
#include <libmseed.h>
#include <stdlib.h>
#include <string.h>

#include "timing.h"

static char *data;
static long size;
static int hashing; /* only in the last pass, which is not timed */
static uint32_t count, hash;

static void use(const int32_t *samples, int64_t n) {
	for (int64_t i = 0; hashing && i < n; i++) count++, hash = 31 * hash + (uint32_t)samples[i];
}

static void records(void) {
	MS3Record *record = NULL;
	for (long at = 0; at < size; at += record->reclen) {
		if (msr3_parse(data + at, size - at, &record, MSF_UNPACKDATA, 0) != MS_NOERROR) exit(1);
		use(record->datasamples, record->numsamples);
	}
	msr3_free(&record);
}

static void joined(void) {
	MS3TraceList *list = NULL;
	if (mstl3_readbuffer(&list, data, size, 0, MSF_UNPACKDATA, NULL, 0) <= 0) exit(1);
	const MS3TraceSeg *segment = list->traces.next[0]->first;
	use(segment->datasamples, segment->numsamples);
	mstl3_free(&list, 0);
}

int main(int argc, char **argv) {
	FILE *file = fopen("day.mseed", "rb");
	if (argc != 2 || !file || fseek(file, 0, SEEK_END)) return 1;
	data = malloc(size = ftell(file));
	rewind(file);
	if (!data || fread(data, size, 1, file) != 1) return 1;

	void (*decode)(void) = strcmp(argv[1], "joined") ? records : joined;
	libmseed_prealloc_block_size = 1 << 20; /* spares a realloc for each record */
	timed(decode == joined ? 1 : 10, 1, decode);
	hashing = 1;
	decode();
	printf("%u %u\n", count, hash);
	return 0;
}
