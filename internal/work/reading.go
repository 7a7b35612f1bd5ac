package work

import "io"

const megabyte = 1 << 20

// Reading shows how many megabytes of a file have been read.
func Reading(log io.Writer, file io.Reader, size int64) io.Reader {
	return &countedReader{Reader: file, progress: Start(log, "reading, MB", int(size/megabyte))}
}

type countedReader struct {
	io.Reader
	progress *Progress
	unshown  int
}

func (r *countedReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	for r.unshown += n; r.unshown >= megabyte; r.unshown -= megabyte {
		r.progress.Step()
	}
	return n, err
}
