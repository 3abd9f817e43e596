@rem "npm start" uses the POSIX "exec" so that signals reach the server. This stands in for it on Windows.
@%*
