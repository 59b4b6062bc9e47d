// Package hugepage allocates large arrays in the kernel's 2 MB pages, where it has them.
package hugepage

import "unsafe"

const leastBytes = 8 << 20

// Make is make([]T, length). A large array then takes a five-hundredth of the page
// faults to fill, and of the address translations to read out of order.
func Make[T any](length int) []T {
	array := make([]T, length)
	if length > 0 {
		if size := length * int(unsafe.Sizeof(array[0])); size >= leastBytes {
			advise(unsafe.Slice((*byte)(unsafe.Pointer(&array[0])), size))
		}
	}
	return array
}
