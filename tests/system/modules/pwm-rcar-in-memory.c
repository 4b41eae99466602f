// SPDX-License-Identifier: GPL-2.0
/* The kernel's own R-Car PWM driver, on controllers whose registers are plain memory that the checks can read. */
#include <linux/clk.h>
#include <linux/module.h>
#include <linux/platform_device.h>

#define CONTROLLERS 3

/* PWMCR and PWMCNT of each controller. */
static unsigned int registers[CONTROLLERS * 2];
module_param_array(registers, uint, NULL, 0444);

#define devm_platform_ioremap_resource(pdev, index) ((void __iomem *)&registers[(pdev)->id * 2])
#define devm_clk_get(dev, id) NULL
#define clk_get_rate(clk) 133000000UL
#undef module_platform_driver
#define module_platform_driver(driver)
#include "pwm-rcar.c"

static int __init add_controllers(void)
{
	int error = platform_driver_register(&rcar_pwm_driver);

	for (int id = 0; id < CONTROLLERS && !error; id++)
		error = PTR_ERR_OR_ZERO(platform_device_register_simple("pwm-rcar", id, NULL, 0));
	return error;
}
module_init(add_controllers);
