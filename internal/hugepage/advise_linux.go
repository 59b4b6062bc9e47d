package hugepage

import "syscall"

// advise is a hint, so its failure is no error. Go starts a large array on a page.
func advise(memory []byte) { _ = syscall.Madvise(memory, syscall.MADV_HUGEPAGE) }
