package parallel

// Stage returns the done function of [Each] that reports the steps of one stage
// to progress, which may be nil.
func Stage(progress func(stage string, done, total int), name string, total int) func(done int) {
	return func(done int) {
		if progress != nil {
			progress(name, done, total)
		}
	}
}
