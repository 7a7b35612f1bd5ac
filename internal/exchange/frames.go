package exchange

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"io"
	"sync"
	"sync/atomic"
)

// gRPC, gRPC-Web and Connect's streams frame their bodies alike: one byte of
// flags, four of length, and the payload.
const (
	framePrefixBytes = 5

	frameCompressed  = 0x01
	frameEndOfStream = 0x02 // Connect's last frame.
	frameTrailers    = 0x80 // gRPC-Web's last frame.

	// maxLastFrameBytes bounds the memory of a call. A longer frame is not read.
	maxLastFrameBytes = 64 << 10
)

// frameScanner follows a response, however it is cut into writes. It counts the
// messages, and keeps only the frame that ends the stream.
type frameScanner struct {
	messages int // The complete ones.

	prefix      [framePrefixBytes]byte
	prefixBytes int
	remaining   uint32 // Of the present frame's payload.
	last        []byte
	ended       bool
}

func scan[T string | []byte](s *frameScanner, p T) {
	for len(p) > 0 && !s.ended {
		if s.prefixBytes < framePrefixBytes {
			n := copy(s.prefix[s.prefixBytes:], p)
			p, s.prefixBytes = p[n:], s.prefixBytes+n
			if s.prefixBytes < framePrefixBytes {
				return
			}
			s.remaining = s.length()
		}
		n := min(uint64(len(p)), uint64(s.remaining))
		isLast := s.prefix[0]&(frameEndOfStream|frameTrailers) != 0
		if isLast && s.length() <= maxLastFrameBytes {
			s.last = append(s.last, p[:n]...)
		}
		p, s.remaining = p[n:], s.remaining-uint32(n)
		switch {
		case s.remaining > 0:
		case isLast:
			s.ended = true
		default:
			s.messages = min(s.messages+1, minStreamMessages)
			s.prefixBytes = 0
		}
	}
}

// minStreamMessages is how many messages show that a call is a stream. The
// scanner counts no further.
const minStreamMessages = 2

func (s *frameScanner) length() uint32 { return binary.BigEndian.Uint32(s.prefix[1:]) }

// lastPayload returns the payload of the frame that has ended the stream. The
// result is false if that is too long, or has a compression other than gzip.
func (s *frameScanner) lastPayload(gzipReaders *sync.Pool) (_ []byte, ok bool) {
	if s.length() > maxLastFrameBytes {
		return nil, false
	}
	if s.prefix[0]&frameCompressed == 0 {
		return s.last, true
	}
	// Readers are pooled because a new one takes 42 KB, usually to inflate just
	// "{}".
	r, _ := gzipReaders.Get().(*gzipReader)
	if r == nil {
		r = new(gzipReader)
	}
	defer gzipReaders.Put(r)
	return r.inflate(s.last)
}

type gzipReader struct {
	source bytes.Reader
	reader gzip.Reader
}

func (r *gzipReader) inflate(compressed []byte) (_ []byte, ok bool) {
	r.source.Reset(compressed)
	defer r.source.Reset(nil)
	if r.reader.Reset(&r.source) != nil {
		return nil, false
	}
	payload, err := io.ReadAll(io.LimitReader(&r.reader, maxLastFrameBytes+1))
	return payload, err == nil && len(payload) <= maxLastFrameBytes
}

// countedBody is a request body that remembers its size and its first five
// bytes. If the response shows that the call is gRPC, they tell whether the
// client has sent more than one message. Another goroutine may be reading it.
type countedBody struct {
	io.ReadCloser
	prefix, size atomic.Uint64
}

func (b *countedBody) Read(p []byte) (int, error) {
	n, err := b.ReadCloser.Read(p)
	size := b.size.Load()
	for i := 0; i < n && size+uint64(i) < framePrefixBytes; i++ {
		b.prefix.Store(b.prefix.Load()<<8 | uint64(p[i]))
	}
	b.size.Add(uint64(max(n, 0)))
	return n, err
}

func (b *countedBody) hasSecondMessage() bool {
	// The size is loaded first. If it is past five bytes, Read has stored the whole prefix.
	size := b.size.Load()
	return size > framePrefixBytes+uint64(uint32(b.prefix.Load()))
}
