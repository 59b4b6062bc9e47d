package table

import (
	"bytes"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// Decode returns a text file as UTF-8 with \n line ends and no byte-order
// mark. It reads UTF-8, UTF-16 with or without a mark, and UTF-32 with one.
// Bytes that are not UTF-8 are taken as Windows-1252. The result may share
// memory with data, which is never changed.
func Decode(data []byte) []byte {
	if wide := wideEncoding(data); wide != nil {
		if decoded, err := wide.NewDecoder().Bytes(data); err == nil {
			data = decoded
		}
	}
	if !utf8.Valid(data) {
		data = repairUTF8(data)
	}
	data = replace(data, byteOrderMark, "") // joined files have one each
	data = replace(data, "\r\r\n", "\n")
	data = replace(data, "\r\n", "\n")
	data = replace(data, "\r", "\n")
	return bytes.TrimRight(data, "\x1a") // the end-of-file mark of DOS
}

// replace is bytes.ReplaceAll without the copy where nothing changes.
func replace(data []byte, old, with string) []byte {
	if !bytes.Contains(data, []byte(old)) {
		return data
	}
	return bytes.ReplaceAll(data, []byte(old), []byte(with))
}

// wideEncoding returns nil unless the data are UTF-16 or UTF-32.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	if starts("\xff\xfe\x00\x00") || starts("\x00\x00\xfe\xff") {
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	}
	// Without a mark, mostly-ASCII text has a zero in every other byte.
	head := data[:min(len(data), 1024)]
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case starts("\xff\xfe"), zeros[1] > len(head)/4 && zeros[0] <= zeros[1]/16:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), zeros[0] > len(head)/4 && zeros[1] <= zeros[0]/16:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

// repairUTF8 works byte by byte, as a file edited on two systems holds both encodings.
func repairUTF8(data []byte) []byte {
	text := make([]byte, 0, len(data)+len(data)/8)
	for len(data) > 0 {
		r, size := utf8.DecodeRune(data)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(data[0])
		}
		text = utf8.AppendRune(text, r)
		data = data[size:]
	}
	return text
}
