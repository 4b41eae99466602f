"""`ledd view`: a web page of the lights, served by a process that is only a client of the socket."""
