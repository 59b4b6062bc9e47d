package store

import "context"

// ReusableBytes returns the size of the file's free pages, which new data fill before it grows.
func (s *Store) ReusableBytes(ctx context.Context) (int64, error) {
	return one(ctx, s.reader, itself[int64], `SELECT freelist_count * page_size FROM pragma_freelist_count, pragma_page_size`)
}
