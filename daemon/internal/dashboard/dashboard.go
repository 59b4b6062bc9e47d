// Package dashboard holds the operator's pages. They are plain files that need
// no build and load nothing from outside; all data come from the HTTP API.
package dashboard

import (
	"bytes"
	"embed"
	"net/http"
)

//go:embed index.html assets
var files embed.FS

//go:embed login.html
var loginPage []byte

// AssetsPath is where the pages look for their scripts and styles.
const AssetsPath = "/assets/"

func setHeaders(w http.ResponseWriter, styles string) {
	w.Header().Set("Content-Security-Policy", "default-src 'self'; style-src "+styles+"; img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-cache") // so that an upgrade shows at once
}

// ServeIndex sends the page.
func ServeIndex(w http.ResponseWriter, r *http.Request) {
	setHeaders(w, "'self'")
	http.ServeFileFS(w, r, files, "index.html")
}

// ServeAsset sends a file under AssetsPath.
func ServeAsset(w http.ResponseWriter, r *http.Request) {
	setHeaders(w, "'self'")
	http.FileServerFS(files).ServeHTTP(w, r)
}

// ServeLogin answers 401 with a form that posts the token to /login. The page
// stands alone, as the assets want the token too.
func ServeLogin(w http.ResponseWriter, refused bool) {
	setHeaders(w, "'unsafe-inline'")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusUnauthorized)
	page := loginPage
	if refused {
		page = bytes.Replace(page, []byte(`role="alert" hidden`), []byte(`role="alert"`), 1)
	}
	_, _ = w.Write(page) // the client may have gone
}
