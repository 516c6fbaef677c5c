/* A fork has no page of its code mapped, and shares its heap until it writes. Each first touch is a page
 * fault, which in a virtual machine takes 10 µs or more, and a first SIP message makes some 200. */
#pragma once

/* Takes the process once through the SIP, ESP and AKA code, in memory. Some 30 ms of sleep leave the CPU's
 * caches so cold that a message takes eight times as long, so it is also done just before one comes. */
void warm_code(void);
/* The same, and it touches the heap and the stack. For a role's start. */
void warm_up(void);
